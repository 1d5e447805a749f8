"""The Code tab, built when it is first shown."""

from cofield_explorer.app.cards import box, card
from cofield_explorer.controls import Form
from cofield_explorer.controls.form import Edit
from cofield_explorer.controls.toolbars import code_tools
from cofield_explorer.state import Settings
from cofield_explorer.state.scripts import CodeResults
from cofield_explorer.views.text import Text


class CodeTab:
    def __init__(self, edit: Edit) -> None:
        self._edit, self.root = edit, box("tab")
        self._parts: tuple[Form, Text] | None = None

    def show(self, results: CodeResults) -> None:
        form, text = self._parts = self._parts or (
            Form(code_tools, self._edit, variant="toolbar"),
            Text("code"),
        )
        text.write(["pre", {"tabindex": "0", "aria-label": "Code"}, results.text])
        if not self.root.objects:
            form.fill(results.settings)
            self.root.objects = [card("Code for this setting", box("scroll", text), tools=form)]

    def fill(self, settings: Settings) -> None:
        if self._parts:
            self._parts[0].fill(settings)
