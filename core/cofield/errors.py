"""The one exception that bad input raises."""


class CofieldError(ValueError):
    """Input that cofield cannot use. The message is one line that names the cause.

    It is a ValueError.

    Examples
    --------
    >>> import cofield
    >>> try:
    ...     cofield.MaternSPDE(sigma=[1, 2], kappa=[0.5])
    ... except cofield.CofieldError as error:
    ...     print(error)
    kappa must list 2 number(s), one per field, not [0.5].
    """
