"""The frozen settings of a page, and the functions that turn them into new settings."""
