"""Model + mesh → samples, covariance columns and variances."""

from cofield.fields.field import Field

__all__ = ["Field"]
