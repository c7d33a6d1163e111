"""What the package raises and warns of."""


class InputError(ValueError):
    """The problem, a file or a setting is invalid. The message names the cause."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than its user may assume."""
