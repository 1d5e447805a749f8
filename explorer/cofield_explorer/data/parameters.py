"""What a fit estimates and by which method, and the estimates that it gave."""

from collections.abc import Iterator

from cofield import CofieldError, Fit, Model, Sphere
from cofield.data import without_many_levels
from cofield.inference import LEAVE_OUT, Estimate, choose_method, value_of
from cofield.models import (
    ANISOTROPY,
    NUGGET,
    NUGGET_CORRELATION,
    Quantity,
    ScalarParameter,
    anisotropy_in_words,
    anisotropy_of,
    parts_of,
    unit_of,
    with_anisotropy,
)
from cofield.notation import numeral, rounded, symbol, typeset
from cofield_explorer.data.base import Report
from cofield_explorer.data.jobs import adds_anisotropy, can_add_anisotropy, statuses
from cofield_explorer.state.domain import UPLOADED, check_nodes
from cofield_explorer.state.fits import current_fit, fits_at_sliders
from cofield_explorer.state.quantities import quantity_values, shown_quantities
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Section, choice, number
from cofield_explorer.widgets.style import colour, entries, figures, transformed_title, with_unit
from cofield_explorer.widgets.text import Tree, quiet, table

_PRIORS = {
    "none": "none: maximum likelihood",
    "hu": "Hu’s vague priors",
    "pc": "penalised complexity",
}
_NUGGET_WORDS = {NUGGET: "nugget sd", NUGGET_CORRELATION: "nugget corr."}
_RULES = {"estimated": "as listed above", "corrected": "by Hu’s bias correction"}
_METHODS = {
    "auto": "chosen for these data",
    "dense": "exact covariance",
    "vecchia": "nearest neighbours (Vecchia)",
    "mesh": "sparse, on the mesh",
}


def parameter_form(settings: Settings) -> list[Section]:
    chosen, fit = statuses(settings), current_fit(settings)
    # An older fit file has standard errors for the parameters only, so its rows show those.
    shown = shown_quantities(settings) if fit is None or fit.derived else {}
    replaced = {scalars[0].name: quantity for quantity, scalars in shown.items()}
    values, rows = quantity_values(settings) if shown else {}, []
    for scalar in chosen:
        label, estimate = scalar.label, fit.estimates.get(scalar.name) if fit else None
        value = value_of(scalar, settings.model, settings.loaded.nugget)
        unit = unit_of(settings.model, scalar, settings.length_unit)
        if quantity := replaced.get(scalar.name):
            label, estimate = quantity.label, fit.derived.get(quantity.name) if fit else None
            value, unit = values[quantity], settings.length_unit * (quantity.kind == "range")
        elif shown:
            label = worded_label(scalar)
        row = _status_control(settings, scalar, chosen, _in_words(value, unit, estimate), quantity)
        rows.append(row.in_words(label) if shown else row)
    if can_add_anisotropy(settings):
        row = _anisotropy_control(settings)
        rows.append(row.in_words(row.label) if shown else row)
    return [Section("", rows), Section("Method", list(_method_controls(settings)))]


def worded_label(scalar: ScalarParameter) -> str:
    """The label of `scalar`, with words in place of a nugget's symbol."""
    own = scalar.parameter.symbol
    return scalar.label.replace(own, _NUGGET_WORDS.get(scalar.parameter, own))


def _in_words(value: float, unit: str, estimate: Estimate | None) -> str:
    """A value with its standard error and unit; and, after a tab, its interval or status."""
    text, remark = numeral(value, 4), ""
    if estimate and estimate.interval and estimate.standard_error is not None:
        low, high = (numeral(end, 3) for end in estimate.interval)
        text, remark = f"{text} ± {numeral(estimate.standard_error, 2)}", f"95 %: {low} to {high}"
    elif estimate and estimate.status[0] != "=" and estimate.status != "fixed":
        remark = estimate.status
    return f"{typeset(text)} {unit}".rstrip() + (remark and f"\t{typeset(remark)}")


def _status_control(
    settings: Settings,
    scalar: ScalarParameter,
    chosen: dict[ScalarParameter, str],
    text: str,
    quantity: Quantity | None,
) -> Control:
    """A fit holds parameters and not quantities, so the row of a `quantity` names its parameter."""

    def choose(status: str) -> Settings:
        return settings.with_analysis(statuses={**analysis.statuses, scalar.name: status})

    analysis = settings.loaded
    options = {key: f"{scalar.label} {key}" if quantity else key for key in ("free", "fixed")}
    leads = scalar.name in chosen.values()
    for other, status in chosen.items():
        mine, theirs = scalar.parameter, other.parameter
        alike = mine == theirs or mine.length_power == theirs.length_power != 0
        if alike and other != scalar and status in ("free", "fixed") and not leads:
            options[other.name] = f"= {other.label}"
    name = f"status.{scalar.name}"
    return choice(name, scalar.label, text, chosen[scalar], options, choose).as_list()


def _anisotropy_control(settings: Settings) -> Control:
    """The row of a model that has no anisotropy yet. The fit then finds its direction."""

    def choose(status: str) -> Settings:
        others = {k: v for k, v in settings.loaded.statuses.items() if k != ANISOTROPY.key}
        return settings.with_analysis(
            statuses=others | ({ANISOTROPY.key: status} if status == "free" else {})
        )

    status, options = (
        "free" if adds_anisotropy(settings) else "fixed",
        {"free": "free", "fixed": "fixed"},
    )
    return choice(
        f"status.{ANISOTROPY.key}", ANISOTROPY.symbol, "1\tno anisotropy", status, options, choose
    ).as_list()


def _method_controls(settings: Settings) -> Iterator[Control]:
    analysis, study = settings.loaded, settings.loaded.study
    for key, label, options in (
        ("prior", "Prior", _PRIORS),
        ("nugget_rule", "Nuggets", _RULES),
        ("leave_out", "Scores", {by: f"leave out each {by}" for by in LEAVE_OUT}),
    ):

        def choose(value: str, key: str = key) -> Settings:
            return settings.with_analysis(**{key: value})

        yield choice(key, label, "", getattr(analysis, key), options, choose).as_list()

    def set_method(method: str) -> Settings:
        return settings.with_analysis(study=study.replace(method=method))

    def set_nodes(typed: object) -> Settings:
        nodes = round(number("nodes", typed))
        check_nodes(nodes)
        return settings.with_analysis(study=study.replace(nodes=nodes))

    def set_extension(typed: object) -> Settings:
        if (reach := number("The extension", typed)) <= 0:
            raise CofieldError(f"The extension must be positive, not {reach:g}.")
        if settings.domain.shape == UPLOADED:
            return settings.replace(extension=reach)
        return settings.with_analysis(study=study.replace(extension=reach))

    yield choice("method", "Likelihood", "", study.method, _METHODS, set_method).as_list()
    yield Control("data_nodes", "number", "Mesh nodes", "", set_nodes, {"value": study.mesh_nodes})
    if _has_extension(settings):
        own, label = settings.study, with_unit("Extension", settings.length_unit)
        reach = rounded(own.extension or own.coordinates.region.size / 2, 4)
        yield Control("data_extension", "number", label, "", set_extension, {"value": reach})


def _has_extension(settings: Settings) -> bool:
    """Whether the likelihood uses a mesh that reaches past the region."""
    study = settings.study
    if study.extension == 0 or isinstance(study.coordinates.region, Sphere):
        return False
    try:
        return choose_method(study, settings.model) == "mesh"
    except CofieldError:  # the form must stay, so that another method can be chosen
        return False


def fit_summary(settings: Settings) -> list[Tree]:
    if not (fit := current_fit(settings)):
        text = (
            "The standard errors are hidden, because the outline, the mesh or the likelihood’s "
            "method has changed since the fit. Press Fit again, or load that fit under Compare."
        )
        return [quiet(text)] if fits_at_sliders(settings) else []
    names, parts = fit.columns.values, parts_of(fit.model)
    trees = [*_implied(settings, fit, None, fit.model)]
    for n, part in enumerate(parts if len(parts) > 1 else ()):
        own = with_anisotropy(part, None) if anisotropy_of(fit.model) else part
        trees += _implied(settings, fit, n, own)
    means = [
        (
            f"{c.variable}: {c.term}"[:40],
            colour(names.index(c.variable)),
            [figures(c.value), figures(c.standard_error)],
        )
        for c in without_many_levels(fit.coefficients)
    ]
    return [*trees, table(["mean", "estimate", "standard error"], means)] if means else trees


def _implied(settings: Settings, fit: Fit, part: int | None, model: Model) -> Iterator[Tree]:
    """The sds, ranges and correlations of a fitted model, or of its scale `part`, `model`."""
    values = quantity_values(settings, fit.model)

    def cell(quantity: Quantity) -> str:
        value, estimate = values[quantity], fit.derived.get(quantity.name)
        text = f"{value:z.3f}" if quantity.kind == "correlation" else figures(value)
        error = estimate and estimate.standard_error
        return typeset(f"{text} ± {numeral(error, 2)}" if error else text)

    blank, coupling = ([""], ["correlation"]) if model.p > 1 else ([], [])
    fields = [
        (
            transformed_title(settings, i),
            colour(i),
            [cell(Quantity("sd", (i,), part)), cell(Quantity("range", (i,), part)), *blank],
        )
        for i in range(model.p)
    ]
    pairs = [
        (
            f"{symbol(i)}, {symbol(j)}",
            colour(i, j),
            ["", "", cell(Quantity("correlation", (j, i), part))],
        )
        for i, j in entries(model.p)[model.p :]
    ]
    title = "fitted field" if part is None else f"scale {part + 1}"
    yield table([title, "sd", with_unit("range", settings.length_unit), *coupling], fields + pairs)
    if anisotropy := anisotropy_of(model):
        yield quiet(f"Anisotropy: {anisotropy_in_words(*anisotropy)}.")


PARAMETERS = Report(
    "parameters", "fit", "Parameters", form=parameter_form, write=fit_summary, tall=True
)
