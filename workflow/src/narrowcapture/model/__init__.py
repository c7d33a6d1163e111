"""The asymptotic capture model: traps, their mean capture time, and its gradient."""
