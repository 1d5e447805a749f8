"""Exports a lesson or settings as one HTML file that needs no server.

`steps` chooses the settings of each frame, `recording` stores what the page's own views draw for
them, and `file` puts that into offline.html. `sources` reads the command's argument, and `dialog`
is the way to all this from the page.
"""
