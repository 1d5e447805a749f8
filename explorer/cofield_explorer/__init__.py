"""The browser explorer of cofield."""
