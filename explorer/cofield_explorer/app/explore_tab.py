"""The opening tab: the equation and the four views."""

from contextlib import ExitStack
from typing import Any

from bokeh.io import curdoc

from cofield_explorer.controls import Form
from cofield_explorer.controls.form import Edit
from cofield_explorer.controls.toolbars import VIEW_TOOLS
from cofield_explorer.state import Results, Settings
from cofield_explorer.views import VIEW_TYPES
from cofield_explorer.views.equation import equation_tree
from cofield_explorer.views.text import Text


class ExploreTab:
    def __init__(self, edit: Edit) -> None:
        self.views = [view() for view in VIEW_TYPES.values()]
        for view in self.views:
            view.on_click = lambda point: edit(lambda now: now.replace(reference=point))
        self._forms = {
            f"{name}_tools": Form(tools, edit, variant="toolbar")
            for name, tools in VIEW_TOOLS.items()
        }
        self._equation = Text("equation")
        self.parts: dict[str, Any] = {**self._forms, "equation": self._equation}

    def show(self, results: Results) -> None:
        full = results.settings.full
        shown = [view for view in self.views if full == view.name or full not in VIEW_TYPES]
        with ExitStack() as stack:
            # Bokeh walks through all of a page's models for each rebuilt view, or once per freeze.
            if sum(view.needs_new_figures(results.settings) for view in shown) > 1:
                (freeze := curdoc().models.freeze()).__enter__()
                stack.callback(freeze.__exit__, None, None, None)  # `with` would not thaw on error
            for view in shown:
                view.show(results)
        self._equation.write(*equation_tree(results.settings.model))

    def fill(self, settings: Settings) -> None:
        for form in self._forms.values():
            form.fill(settings)
