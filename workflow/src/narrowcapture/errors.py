"""What the package raises and warns of."""

# How a warning about the asymptotic formula ends. Whoever has taken the advice leaves it out.
SOLVE_EXACTLY = "; solve_exact (--exact) gives the true values"


class InputError(ValueError):
    """The problem, a file or a setting is invalid. The message names the cause."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than its user may assume."""
