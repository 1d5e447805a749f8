"""Remakes the manual's pictures, and the tutorials' printed output and notebooks."""

import argparse
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory

from tests.manual import gallery, screenshots, tutorials
from tests.manual.pictures import save_figure


def remake_tutorial(name):
    with TemporaryDirectory() as folder, chdir(folder):
        found = tutorials.run(name)
    (tutorials.FOLDER / f"{name}.md").write_bytes(found.text.encode())
    for picture, figure in found.figures.items():
        save_figure(picture, figure)


def write_notebooks():
    for name in tutorials.NOTEBOOKS:
        book = tutorials.notebook(tutorials.TEXTS[name])
        (tutorials.FOLDER / f"{name}.ipynb").write_bytes(book.encode())


PARTS = {name: partial(remake_tutorial, name) for name in tutorials.TEXTS} | {
    "notebooks": write_notebooks,
    "gallery": gallery.draw,
    "screenshots": screenshots.take,
    "animation": screenshots.record_animation,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.manual", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    for part in parts:
        print(part, flush=True)
        PARTS[part]()
