"""The two ways in which work stops without a result."""

__all__ = ["Cancelled", "InputError"]


class InputError(ValueError):
    """Bad input. The message is a line or two that names the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped the work."""
