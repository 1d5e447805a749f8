"""Lets `panel serve explorer` serve the page."""

from cofield_explorer.app.server import new_page

new_page().servable(title="cofield")
