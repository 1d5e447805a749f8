"""Files that a visitor opens and saves, without a browser."""

import base64

from cofield_explorer.app.header import header_form
from cofield_explorer.controls.registry import controls_of


def uploaded(settings, control, content, name="file"):
    controls = controls_of(settings) | {c.name: c for c in header_form(settings)[0].controls}
    return controls[control].apply(f"{name},{base64.b64encode(content).decode()}")


def download(settings, name):
    return (
        next(c for c in header_form(settings)[0].controls if c.name == "download")
        .apply(name)
        .content
    )
