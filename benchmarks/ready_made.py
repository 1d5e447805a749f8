"""Serves the real page, but remembers every model and result: a repeated move computes nothing."""

import functools

from cofield import Model
from cofield_explorer.app import launch, page, tabs


def _remembering(replace):
    known = {}

    def remembered(model, **changes):
        if (key := (model, repr(changes))) not in known:
            known[key] = replace(model, **changes)
        return known[key]

    return remembered


if __name__ == "__main__":
    Model.replace = _remembering(Model.replace)
    remembered = functools.cache(tabs.compute)
    page.stages = lambda settings: iter([remembered(settings)])
    launch.serve("127.0.0.1", 0, origins=[], open_browser=False)
