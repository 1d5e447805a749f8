"""What became of each column of a table, and why."""

from collections.abc import Sequence
from typing import NamedTuple

USED_ROLES = "coordinate", "variable", "covariate", "factor", "replicate", "error"


class ColumnRole(NamedTuple):
    """The role that a column was given when its table was read.

    Attributes
    ----------
    name : str
        The column's name.
    role : str
        One of "coordinate", "variable", "covariate", "factor", "replicate" and "error" for a column
        that is used, or else "date", "identifier", "depth" or "unused".
    reason : str
        Why it has that role.
    """

    name: str
    role: str
    reason: str


def format_roles(roles: Sequence[ColumnRole]) -> str:
    """Set the roles out as a table of text, with a line for each column."""
    rows = [ColumnRole("column", "role", "reason"), *roles]
    width = min(30, max(len(row.name) for row in rows))
    return "\n".join(f"{row.name:<{width}}  {row.role:<10}  {row.reason}" for row in rows)
