"""The Code tab, built when it is first shown."""

from cofield.io import TABLE_NAME, handoff_table
from cofield_explorer.code.highlighting import highlighted
from cofield_explorer.code.scripts import filename, language_of, languages, reads_table, script
from cofield_explorer.explore.files import field_files
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.cards import box, card
from cofield_explorer.widgets.controls import (
    Control,
    Describe,
    Download,
    Section,
    button,
    choice,
    setter,
    untitled,
)
from cofield_explorer.widgets.form import Edit, Form
from cofield_explorer.widgets.tab import Results, Tab
from cofield_explorer.widgets.text import Text


def _tools(settings: Settings) -> list[Section]:
    def save() -> Download:
        return Download(filename(settings), script(settings).encode())

    def save_data() -> Download:
        return Download(TABLE_NAME, handoff_table(settings.study).encode())

    choose = setter(settings, "language")
    language = choice(
        "language", "Language", "", language_of(settings), languages(settings), choose
    )
    return untitled(
        language.as_list() if settings.display.phone else language,
        Control("copy", "copy", "Copy", "", None),
        button("script", "Save", "", save).slowly(),
        *[button("observations", "Save data", "", save_data).slowly()] * reads_table(settings),
    )


class CodeTab(Tab):
    def __init__(self, edit: Edit) -> None:
        super().__init__(edit)
        self._root = box("tab")
        self.parts = {"code": self._root}
        self._built: tuple[Form, Text] | None = None

    @staticmethod
    def compute(settings: Settings) -> Results:
        return Results(settings, {"script": highlighted(script(settings), filename(settings))})

    @staticmethod
    def forms(settings: Settings) -> list[Describe]:
        return [_tools]

    files = staticmethod(field_files)

    def show(self, results: Results) -> None:
        self._built = self._built or (Form(_tools, self._edit, variant="toolbar"), Text("code"))
        form, text = self._built
        text.write(["pre", {"tabindex": "0", "aria-label": "Code"}, *results.numbers["script"]])
        if not self._root.objects:
            form.fill(results.settings)
            self._root.objects = [card("Code for this setting", box("scroll", text), tools=form)]

    def fill(self, settings: Settings) -> None:
        if self._built:
            self._built[0].fill(settings)
