"""What a visitor does, without a browser."""

import base64

from cofield_explorer.app.controls.header import header_form
from cofield_explorer.app.controls.registry import controls_of


def controls(settings):
    return controls_of(settings) | {c.name: c for c in header_form(settings)[0].controls}


def uploaded(settings, control, content, name="file"):
    return controls(settings)[control].apply(f"{name},{base64.b64encode(content).decode()}")


def download(settings, name):
    return controls(settings)["download"].apply(name).content


def finished(settings, job):
    return job.finish(settings, job.work())
