"""Puts controls, scheduler and views together, and serves the page."""
