"""The full Poisson problem, with traps of finite size."""
