"""Puts the tabs, the header, the sidebar and the scheduler together, and serves the page."""
