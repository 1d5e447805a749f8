"""Descriptions of controls, which form.js draws."""

import base64
import binascii
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from cofield import CofieldError
from cofield.checks import show
from cofield.models import Span
from cofield_explorer.state.declarations import Options
from cofield_explorer.state.settings import Settings

_Option = TypeVar("_Option")
_MOST_LISTED = 60


@dataclass(frozen=True)
class Download:
    """What a control gives in place of settings, for the browser to save."""

    filename: str
    content: bytes
    notice: str = ""


@dataclass(frozen=True)
class Control:
    name: str
    kind: Literal[
        "slider", "number", "text", "segments", "select", "toggle", "button", "open", "copy", "help"
    ]
    label: str
    help: str
    apply: Callable[[Any], Settings | Download] | None
    """Returns the new settings for a value from the browser, which it must check."""
    details: Mapping[str, Any] = field(default_factory=dict)
    slow: bool = False
    """Whether `apply` must stay off the event loop."""

    def slowly(self) -> "Control":
        return replace(self, slow=True)

    def as_list(self) -> "Control":
        """Show a choice as a drop-down list, in place of a row of buttons."""
        return replace(self, kind="select")

    def enabled(self, usable: bool) -> "Control":
        return self.with_details(disabled=not usable)

    def in_words(self, label: str, help: str | None = None) -> "Control":
        """Give it a label of words, which needs more room than a symbol."""
        text = self.help if help is None else help
        return replace(self, label=label, help=text).with_details(worded=True)

    def with_details(self, **details: Any) -> "Control":
        return replace(self, details={**self.details, **details})

    def as_json(self) -> dict[str, Any]:
        own = {"name": self.name, "kind": self.kind, "label": self.label, "help": self.help}
        return {**own, **self.details}


@dataclass(frozen=True)
class Section:
    title: str
    controls: Sequence[Control]
    folded: bool = False
    in_use: bool = False
    """A folded section opens itself when this turns true."""

    def as_json(self) -> dict[str, Any]:
        controls = [control.as_json() for control in self.controls]
        return {
            "title": self.title,
            "folded": self.folded,
            "in_use": self.in_use,
            "controls": controls,
        }


Describe = Callable[[Settings], Sequence[Section]]
Files = dict[str, tuple[str, Callable[[], bytes]]]
"""What can be downloaded, by file name: a caption, and a function that makes the content."""


def untitled(*controls: Control) -> list[Section]:
    """A form of one section, such as a toolbar."""
    return [Section("", controls)]


def slider(
    name: str,
    label: str,
    help: str,
    value: float,
    span: Span,
    apply: Callable[[float], Settings],
    *,
    live: bool = True,
    unit: str = "",
) -> Control:
    """A slider with typed entry. One that is not `live` waits for its release."""
    details = {
        "value": value,
        "low": min(span.low, value),
        "high": max(span.high, value),
        "log": span.log and value > 0,
        "live": live,
        "unit": unit,
    }
    return Control(name, "slider", label, help, lambda sent: apply(number(label, sent)), details)


def choice(
    name: str,
    label: str,
    help: str,
    value: _Option,
    options: Mapping[_Option, str],
    apply: Callable[[_Option], Settings | Download],
    *,
    groups: Mapping[_Option, str] | None = None,
) -> Control:
    """A row of buttons for `options`, each with its caption. `as_list` shows their `groups`."""

    def choose(sent: object) -> Settings | Download:
        by_text = {caption: option for option, caption in options.items()}  # as a lesson may say
        by_text |= {str(option): option for option in options}
        if str(sent) not in by_text:
            known = [text for text in map(str, options) if text]
            listed = ", ".join(known[:_MOST_LISTED]) + ", …" * (len(known) > _MOST_LISTED)
            raise CofieldError(f"{show(sent)} is not a choice for {label}; there are {listed}.")
        return apply(by_text[str(sent)])

    listed = [
        {"value": str(option), "caption": caption, "group": groups[option] if groups else ""}
        for option, caption in options.items()
    ]
    return Control(name, "segments", label, help, choose, {"value": str(value), "options": listed})


def toggle(
    name: str, label: str, help: str, value: bool, apply: Callable[[bool], Settings]
) -> Control:
    return Control(name, "toggle", label, help, lambda sent: apply(bool(sent)), {"value": value})


def button(name: str, label: str, help: str, apply: Callable[[], Settings | Download]) -> Control:
    return Control(name, "button", label, help, lambda _: apply())


def file_opener(
    name: str,
    label: str,
    help: str,
    accept: str,
    max_bytes: int,
    apply: Callable[[bytes, str], Settings | Download],
) -> Control:
    """`apply` takes the file's content and its name."""

    def receive(sent: object) -> Settings | Download:
        filename, _, encoded = str(sent).rpartition(",")
        try:
            return apply(base64.b64decode(encoded), filename[:80])
        except (CofieldError, binascii.Error) as error:
            raise CofieldError(f"That file was not opened. {error}") from None

    return Control(
        name, "open", label, help, receive, {"accept": accept, "max_bytes": max_bytes}, slow=True
    )


def number(label: str, typed: object) -> float:
    """A finite number from what was typed, which may have a decimal comma or a real minus."""
    text = str(typed).strip().replace("−", "-")
    whole, comma, fraction = text.partition(",")
    if comma and len(fraction) == 3 and whole.lstrip("+-") not in ("", "0"):
        raise CofieldError(
            f"{label}: {show(text)} is ambiguous. Leave out the comma, or use a point."
        )
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise CofieldError(f"{label} must be a number, not {show(text)}.") from None
    if not math.isfinite(value):
        raise CofieldError(f"{label} must be a finite number, not {show(text)}.")
    return value


def setter(
    settings: Settings, key: str, kind: type[Options] | None = None
) -> Callable[[Any], Settings]:
    """The `apply` of a control that sets `key`: a setting, or a field of a view's options."""
    if kind:
        return lambda value: settings.with_options(kind, **{key: value})
    return lambda value: settings.replace(**{key: value})
