"""Serves the real page, but remembers every model and result: a repeated move computes nothing."""

import functools

from cofield import Model
from cofield_explorer.app import page, server

if __name__ == "__main__":
    Model.turned = functools.cache(Model.turned)
    page.compute = functools.cache(page.compute)
    server.serve("127.0.0.1", 0, origins=[], open_browser=False)
