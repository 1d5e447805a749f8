"""The one exception that bad input raises."""


class CofieldError(ValueError):
    """Input that cofield cannot use. The message is one line, fit to show to a user."""
