"""A Griffe extension that makes the reference say what `help` says."""

import re

import griffe

_SECTION = r"(?msi)^{}\n-+\n(.*?)(?=^[\w ]+\n-+\n|\Z)"


class AsInHelp(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring and not obj.is_module:
            _restore_types(obj.docstring)

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        """Griffe does not run the source, and so misses what happens on import."""
        for name in pkg.exports:
            target = pkg[name].final_target
            if target.is_module:  # the function `variograms`, for one, hides its own module
                pkg.set_member(name, griffe.Alias(name, target[name]))
            elif target.is_class and any(base.name == "Model" for base in target.mro()):
                _inherit_parameters(target)


def _restore_types(docstring: griffe.Docstring) -> None:
    """Show types as they are written, except for single names, which become links.

    Griffe would read "ndarray, shape (n,)" as Python, and take 1 for the default of "{1, 2}".
    """
    for section in docstring.parsed:
        if section.kind.value not in ("parameters", "attributes", "returns"):
            continue
        (body,) = re.findall(_SECTION.format(section.kind.value), docstring.value)
        lines = [line.rpartition(" : ") for line in re.findall(r"(?m)^\S.*", body)]
        types = [text for names, _, text in lines for _ in names.split(",")]
        for entry, text in zip(section.value, types, strict=False):
            if not isinstance(entry.annotation, griffe.ExprName):
                entry.annotation, entry.value = text, None


def _inherit_parameters(family: griffe.Class) -> None:
    """List the arguments of the base classes too, as `Model.__init_subclass__` does."""
    own, *inherited = (_parameters(each) for each in (family, *family.mro()))
    for parameter in (entry for entries in inherited for entry in entries):
        if all(parameter.name != listed.name for listed in own):
            own.append(parameter)


def _parameters(cls: griffe.Class) -> list[griffe.DocstringParameter]:
    sections = cls.docstring.parsed if cls.docstring else []
    return next((s.value for s in sections if isinstance(s, griffe.DocstringSectionParameters)), [])
