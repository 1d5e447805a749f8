"""The form that gives each column of a table its role."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cofield import CofieldError
from cofield.crs import crs_name
from cofield.data import Transform
from cofield.io import crs_in_use, guess_columns, may_be_codes, variables_in, with_crs
from cofield.notation import symbol
from cofield_explorer.data.base import Report
from cofield_explorer.data.rasters import covariate_opener
from cofield_explorer.state.fits import with_fits_in_crs
from cofield_explorer.state.opening import with_source
from cofield_explorer.state.settings import FIELD_COUNTS, Settings
from cofield_explorer.widgets.controls import Control, Section, choice

_MEANS = {"constant": "one for each replicate", "shared": "one for all replicates", "zero": "zero"}
_TRANSFORMS: dict[Transform, str] = {
    None: "none",
    "log": "log",
    0.5: "square root",
    "boxcox": "Box–Cox, λ estimated",
}
_DECIMALS = {None: "by the numbers", "point": "point", "comma": "comma"}
_BELOW_LIMIT = {"half": "half the limit", "limit": "the limit", "gap": "a gap"}


def column_form(settings: Settings) -> list[Section]:
    form = _ColumnForm(settings)
    return [
        Section("Sites", list(form.sites())),
        Section("Variables to model", list(form.variables())),
        Section("Mean", list(form.mean())),
    ]


class _ColumnForm:
    def __init__(self, settings: Settings) -> None:
        assert settings.data.source
        self._settings, self._source = settings, settings.data.source
        self._columns, self._table = settings.data.source.columns, settings.data.source.table
        split = [points.source for points in self._table.points]
        self._names = [name for name in self._table.names if name not in split]

    def sites(self) -> Iterator[Control]:
        columns = self._columns
        for n, label in enumerate(("Longitude", "Latitude") if columns.lonlat else ("x", "y")):
            yield self._entry("coords", n, label, self._names, optional=n > 0)
        units = {True: "lon/lat, in degrees", False: "projected"}
        yield self._select(
            "units",
            "Units",
            columns.lonlat,
            units,
            lambda on: self._with_columns(lonlat=on, crs=None),
        )
        if len(columns.coords) == 2:
            yield self._crs()
        yield self._select(
            "decimal",
            "Decimal mark",
            self._source.decimal,
            _DECIMALS,
            lambda mark: self._with(decimal=mark),
        )

    def variables(self) -> Iterator[Control]:
        table, long = self._table, self._columns.long

        def set_long(key: str, held: str | None = None) -> Settings:
            spare = [n for n in table.numeric if n not in (key, *self._columns.coords)]
            if not key or not spare:
                return self._with_columns(long=None, values=tuple(spare[:2]))
            return self._with_columns(
                long=(key, held or spare[-1]), values=tuple(variables_in(table, key)[:2])
            )

        keys = {"": "a column per variable", **{name: f"named in {name}" for name in table.names}}
        yield self._select("long", "Layout", long[0] if long else "", keys, set_long)
        if long:
            yield self._select(
                "held",
                "Values in",
                long[1],
                _options(table.numeric),
                functools.partial(set_long, long[0]),
            )
        try:
            names = variables_in(table, long[0]) if long else table.numeric
        except CofieldError:
            names = []
        for n in range(min(len(self._columns.values) + 1, max(FIELD_COUNTS))):
            yield self._entry("values", n, f"Variable {symbol(n)}", names, optional=n > 0)
            for name in self._columns.values[n : n + 1]:
                yield self._transform(n, name)
        yield from self._errors()
        if {*(long or self._columns.values), *self._columns.covariates} & {*table.censored}:
            yield self._select(
                "below_limit",
                "Below a limit",
                self._columns.below_limit,
                _BELOW_LIMIT,
                lambda rule: self._with_columns(below_limit=rule),
            )

    def mean(self) -> Iterator[Control]:
        columns = self._columns
        replicates = {"": "none", **_options(self._names)}
        yield self._select(
            "replicates",
            "Replicates",
            columns.replicate or "",
            replicates,
            lambda name: self._with_columns(replicate=name or None, only=()),
        )
        means = _MEANS if columns.replicate else {"constant": "a constant", "zero": "zero"}
        mean = self._source.mean if self._source.mean in means else "constant"
        yield self._select("mean", "Level", mean, means, lambda mean: self._with(mean=mean))
        for n in range(len(columns.covariates) + 1):
            yield self._entry("covariates", n, f"Covariate {n + 1}", self._names, optional=True)
            for name in columns.covariates[n : n + 1]:
                if name in self._table.numeric and may_be_codes(self._table, name):
                    yield self._factor(n, name)
        if self._settings.data.analysis and not self._source.problem and len(columns.coords) == 2:
            yield covariate_opener(self._settings)

    def _crs(self) -> Control:
        def set_crs(sent: object) -> Settings:
            text = str(sent).strip()
            if not text:
                lonlat = guess_columns(self._table, self._columns.coords).lonlat
                return self._with_columns(crs=None, lonlat=lonlat)
            guessed = "coords" not in self._source.chosen
            columns = with_crs(self._table, self._columns, text, guessed=guessed)
            return with_fits_in_crs(self._with(columns=columns), self._source)

        crs = crs_in_use(self._table, self._columns)
        text = crs_name(crs) if crs else "The coordinate system: a code, WKT or PROJ string"
        example = "WGS 84, unless given" if self._columns.lonlat else "such as EPSG:28992"
        details = {"value": crs or "", "placeholder": example}
        return Control("crs", "text", "CRS", text, set_crs, details).slowly()

    def _factor(self, n: int, name: str) -> Control:
        others = tuple(other for other in self._columns.factors if other != name)
        return self._select(
            f"factor.{n + 1}",
            f"Covariate {n + 1} is",
            name in self._columns.factors,
            {False: "a number", True: "a factor"},
            lambda on: self._with_columns(factors=others + (name,) * on),
        )

    def _errors(self) -> Iterator[Control]:
        """Choose the columns of known errors, if the table has numbers to spare."""
        columns = self._columns
        used = (*columns.coords, *(columns.long or columns.values), columns.replicate)
        used += tuple(name for name in columns.covariates if name not in columns.errors)
        spare = [name for name in self._table.numeric if name not in used]
        labels = ["values"] if columns.long else list(map(symbol, range(len(columns.values))))
        present = columns.errors or ("",) * len(labels)
        for n, label in enumerate(labels if spare else ()):

            def choose(name: str, n: int = n) -> Settings:
                errors = (*present[:n], name, *present[n + 1 :])
                return self._with_columns(errors=errors if any(errors) else ())

            options = {"": "none known", **_options(spare)}
            yield self._select(
                f"errors.{n + 1}", f"Error sd of {label}", present[n], options, choose
            )

    def _transform(self, n: int, name: str) -> Control:
        transforms, analysis = self._source.transforms, self._settings.data.analysis
        options = {transforms.get(name): f"λ = {transforms.get(name)}"} | _TRANSFORMS
        if analysis and analysis.source is self._source and transforms.get(name) == "boxcox":
            options["boxcox"] = f"Box–Cox, λ = {analysis.study.powers[n]:g}"
        return self._select(
            f"transform.{n + 1}",
            f"Transform of {symbol(n)}",
            transforms.get(name),
            options,
            lambda chosen: self._with(transforms={**transforms, name: chosen}),
        )

    def _entry(
        self, role: str, n: int, label: str, names: Sequence[str], *, optional: bool
    ) -> Control:
        """Chooses entry `n` of a list of columns. Choosing another of its entries swaps the two."""
        present = [*getattr(self._columns, role), "", "", ""]

        def choose(name: str) -> Settings:
            chosen = [present[n] if other == name and name else other for other in present]
            chosen[n] = name
            return self._with_columns(**{role: tuple(filter(None, chosen))})

        none = {"": "none"} if optional or not present[n] else {}
        options = none | _options(names)
        if role == "covariates":
            options |= {
                name: f"{name} (factor)" for name in names if name not in self._table.numeric
            }
        return self._select(f"{role}.{n + 1}", label, present[n], options, choose)

    @staticmethod
    def _select(
        name: str, label: str, value: Any, options: dict[Any, str], apply: Callable[[Any], Settings]
    ) -> Control:
        return choice(name, label, "", value, options, apply).as_list().slowly()

    def _with_columns(self, **changes: Any) -> Settings:
        if "values" in changes:
            kept = () if "long" in changes else self._columns.errors_for(changes["values"])
            changes["errors"] = kept
        return self._with(columns=dataclasses.replace(self._columns, **changes))

    def _with(self, **changes: Any) -> Settings:
        return with_source(self._settings, self._source.reread(**changes))


def _options(names: Sequence[str]) -> dict[str, str]:
    return {name: name for name in names}


COLUMNS = Report("columns", "table", "Columns", form=column_form)
