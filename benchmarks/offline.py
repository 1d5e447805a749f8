"""The size of each built-in lesson as one HTML file, and the processor time to export it."""

import time

from cofield_explorer.app.offline.file import export
from cofield_explorer.state.lessons import lessons


def main():
    for name, lesson in lessons().items():
        began = time.process_time()
        page = export(lesson)
        seconds = time.process_time() - began
        print(f"{name:14}{page.frames:4} frames{len(page.html) / 1e6:6.1f} MB{seconds:5.0f} s")
