"""What a fit estimates and how, the likelihood surface, and the comparison of models."""

from collections.abc import Iterator

from cofield import Fit
from cofield.inference import LEAVE_OUT, estimable_parameters, value_of
from cofield.models import ScalarParameter
from cofield.notation import typeset
from cofield_explorer.controls.items import Control, Section, button, choice, number, untitled
from cofield_explorer.state import Settings
from cofield_explorer.state.following import with_trial
from cofield_explorer.state.jobs import (
    comparable_trials,
    current_fit,
    fit_job,
    hold_out_job,
    statuses,
    surface_job,
    surface_parameters,
)
from cofield_explorer.state.settings import check_nodes

_PRIORS = {
    "none": "none: maximum likelihood",
    "hu": "Hu’s vague priors",
    "pc": "penalised complexity",
}
_RULES = {"estimated": "as listed above", "corrected": "by Hu’s bias correction"}
_METHODS = {
    "auto": "whichever is faster",
    "dense": "exact covariance",
    "mesh": "sparse, on the mesh",
}


def parameter_form(settings: Settings) -> list[Section]:
    chosen, fit = statuses(settings), current_fit(settings)
    rows = [_status_control(settings, scalar, chosen, fit) for scalar in chosen]
    return [Section("", rows), Section("Method", list(_method_controls(settings)))]


def surface_tools(settings: Settings) -> list[Section]:
    names = [scalar.name for scalar in surface_parameters(settings)]
    options = {
        k.name: k.label for k in estimable_parameters(settings.study, settings.model, settings.form)
    }

    def mapped(changed: Settings) -> Settings:
        return changed.replace(job=surface_job(changed))

    def axis(n: int, label: str) -> Control:
        def choose(name: str) -> Settings:
            pair = [names[n] if other == name else other for other in names]  # the two may swap
            pair[n] = name
            return settings.with_bench(surface_names=tuple(pair), surface=None)

        return choice(f"axis.{n}", label, "", names[n], options, choose, kind="select")

    controls = [axis(0, "Across"), axis(1, "Up")]
    if not settings.job:
        known = not settings.model.driving_noise.groups
        text = "With the other parameters as they stand" if known else "For Gaussian noise only"
        controls.append(button("surface", "Map", text, lambda: mapped(settings)).enabled(known))
    return untitled(*controls)


def compare_tools(settings: Settings) -> list[Section]:
    trials, controls = comparable_trials(settings), []
    if trials:
        options = {
            -1: "Load a fit",
            **{n: f"{trial.number}. {trial.title}" for n, trial in enumerate(trials)},
        }
        controls.append(
            choice(
                "trial",
                "Load a fit",
                "Move the sliders to one of these fits",
                -1,
                options,
                lambda n: settings if n < 0 else with_trial(settings, trials[n]),
                kind="select",
            ).slowly()
        )
    if not settings.job:
        controls += [
            button(
                "orders",
                "Fit every order",
                "Of the variables as fields",
                lambda: settings.replace(job=fit_job(settings, both_orders=True)),
            ),
            button(
                "independent",
                "Fit independent fields",
                "To see what modelling them together gains",
                lambda: settings.replace(job=fit_job(settings, independent=True)),
            ),
        ]
    return untitled(*controls)


def hold_out_tools(settings: Settings) -> list[Section]:
    text = "Fit without 20 sites of each replicate, and predict them"
    control = button(
        "hold_out", "Hold out and refit", text, lambda: settings.replace(job=hold_out_job(settings))
    )
    return untitled() if settings.job else untitled(control)


def _status_control(
    settings: Settings, scalar: ScalarParameter, chosen: dict[ScalarParameter, str], fit: Fit | None
) -> Control:
    bench = settings.loaded
    options = {"free": "free", "fixed": "fixed"}
    leads = scalar.name in chosen.values()
    for other, status in chosen.items():
        mine, theirs = scalar.parameter, other.parameter
        alike = mine == theirs or mine.length_power == theirs.length_power != 0
        if alike and other != scalar and status in ("free", "fixed") and not leads:
            options[other.name] = f"= {other.label}"
    text = f"{value_of(scalar, settings.model, bench.nuggets):.4g}"
    if fit and (estimate := fit.estimates.get(scalar.name)):
        if estimate.interval:
            low, high = estimate.interval
            text += f" ± {estimate.standard_error:.2g}\t95 %: {low:.3g} to {high:.3g}"
        elif estimate.status[0] != "=" and estimate.status != "fixed":
            text += f"\t{estimate.status}"
    return choice(
        f"status.{scalar.name}",
        scalar.label,
        typeset(text),
        chosen[scalar],
        options,
        lambda status: settings.with_bench(statuses={**bench.statuses, scalar.name: status}),
        kind="select",
    )


def _method_controls(settings: Settings) -> Iterator[Control]:
    bench, study = settings.loaded, settings.loaded.study
    for key, label, options in (
        ("prior", "Prior", _PRIORS),
        ("nugget_rule", "Nuggets", _RULES),
        ("leave_out", "Scores", {by: f"leave out each {by}" for by in LEAVE_OUT}),
    ):

        def choose(value: str, key: str = key) -> Settings:
            return settings.with_bench(**{key: value})

        yield choice(key, label, "", getattr(bench, key), options, choose, kind="select")
    yield choice(
        "method",
        "Likelihood",
        "",
        study.method,
        _METHODS,
        lambda method: settings.with_bench(study=study.replace(method=method)),
        kind="select",
    )

    def set_nodes(typed: object) -> Settings:
        nodes = round(number("nodes", typed))
        check_nodes(nodes)
        return settings.with_bench(study=study.replace(nodes=nodes))

    yield Control("data_nodes", "number", "Mesh nodes", "", set_nodes, {"value": study.mesh_nodes})
