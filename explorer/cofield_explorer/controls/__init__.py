"""What a visitor can change: each control turns settings and a value into new settings."""

from cofield_explorer.controls.form import Form

__all__ = ["Form"]
