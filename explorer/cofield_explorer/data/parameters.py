"""What a fit estimates and by which method, and the estimates that it gave."""

from collections.abc import Iterator

from cofield import Fit, Model
from cofield.data import without_many_levels
from cofield.inference import LEAVE_OUT, value_of
from cofield.models import (
    ANISOTROPY,
    ScalarParameter,
    anisotropy_in_words,
    anisotropy_of,
    parts_of,
    with_anisotropy,
)
from cofield.notation import symbol, typeset
from cofield_explorer.data.base import Report
from cofield_explorer.data.jobs import adds_anisotropy, can_add_anisotropy, statuses
from cofield_explorer.state.domain import check_nodes
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Section, choice, number
from cofield_explorer.widgets.style import colour, decimals, entries, figures, transformed_title
from cofield_explorer.widgets.text import Tree, quiet, table

_PRIORS = {
    "none": "none: maximum likelihood",
    "hu": "Hu’s vague priors",
    "pc": "penalised complexity",
}
_RULES = {"estimated": "as listed above", "corrected": "by Hu’s bias correction"}
_METHODS = {
    "auto": "chosen for these data",
    "dense": "exact covariance",
    "vecchia": "nearest neighbours (Vecchia)",
    "mesh": "sparse, on the mesh",
}


def parameter_form(settings: Settings) -> list[Section]:
    chosen, fit = statuses(settings), current_fit(settings)
    rows = [_status_control(settings, scalar, chosen, fit) for scalar in chosen]
    rows += [_anisotropy_control(settings)] * can_add_anisotropy(settings)
    return [Section("", rows), Section("Method", list(_method_controls(settings)))]


def _status_control(
    settings: Settings, scalar: ScalarParameter, chosen: dict[ScalarParameter, str], fit: Fit | None
) -> Control:
    def choose(status: str) -> Settings:
        return settings.with_analysis(statuses={**analysis.statuses, scalar.name: status})

    analysis = settings.loaded
    options = {"free": "free", "fixed": "fixed"}
    leads = scalar.name in chosen.values()
    for other, status in chosen.items():
        mine, theirs = scalar.parameter, other.parameter
        alike = mine == theirs or mine.length_power == theirs.length_power != 0
        if alike and other != scalar and status in ("free", "fixed") and not leads:
            options[other.name] = f"= {other.label}"
    text = f"{value_of(scalar, settings.model, analysis.nugget):.4g}"
    if fit and (estimate := fit.estimates.get(scalar.name)):
        if estimate.interval:
            low, high = estimate.interval
            text += f" ± {estimate.standard_error:.2g}\t95 %: {low:.3g} to {high:.3g}"
        elif estimate.status[0] != "=" and estimate.status != "fixed":
            text += f"\t{estimate.status}"
    name = f"status.{scalar.name}"
    return choice(name, scalar.label, typeset(text), chosen[scalar], options, choose).as_list()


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

    yield choice("method", "Likelihood", "", study.method, _METHODS, set_method).as_list()
    yield Control("data_nodes", "number", "Mesh nodes", "", set_nodes, {"value": study.mesh_nodes})


def fit_summary(settings: Settings) -> list[Tree]:
    if not (fit := current_fit(settings)):
        return []
    names, parts = fit.columns.values, parts_of(fit.model)
    trees = [*_implied(settings, "fitted field", fit.model)]
    for n, part in enumerate(parts if len(parts) > 1 else (), 1):
        own = with_anisotropy(part, None) if anisotropy_of(fit.model) else part
        trees += _implied(settings, f"scale {n}", own)
    means = [
        (
            f"{c.variable}: {c.term}"[:40],
            colour(names.index(c.variable)),
            [figures(c.value), figures(c.standard_error)],
        )
        for c in without_many_levels(fit.coefficients)
    ]
    return [*trees, table(["mean", "estimate", "standard error"], means)] if means else trees


def _implied(settings: Settings, title: str, model: Model) -> Iterator[Tree]:
    """The sds, ranges and correlations of a fitted model, or of one of its scales."""
    blank, coupling = ([""], ["correlation"]) if model.p > 1 else ([], [])
    fields = [
        (transformed_title(settings, i), colour(i), [figures(sd), figures(reach), *blank])
        for i, (sd, reach) in enumerate(zip(model.sd(), model.ranges(), strict=True))
    ]
    pairs = [
        (f"{symbol(i)}, {symbol(j)}", colour(i, j), ["", "", decimals(model.correlation()[i, j])])
        for i, j in entries(model.p)[model.p :]
    ]
    reach = "range (km)" if settings.loaded.study.data.lonlat else "range"
    yield table([title, "sd", reach, *coupling], fields + pairs)
    if anisotropy := anisotropy_of(model):
        yield quiet(f"Anisotropy: {anisotropy_in_words(*anisotropy)}.")


PARAMETERS = Report("fit", "Parameters", form=parameter_form, write=fit_summary, tall=True)
