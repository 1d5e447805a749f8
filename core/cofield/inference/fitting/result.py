"""The result of a fit, and its printed report."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cofield.crs import crs_name
from cofield.data import (
    Coefficient,
    Columns,
    Observations,
    Study,
    matching_data,
    matching_study,
    without_many_levels,
)
from cofield.errors import CofieldError
from cofield.inference.prediction.scores import Scores
from cofield.models import (
    Model,
    Nugget,
    Quantity,
    anisotropy_in_words,
    anisotropy_of,
    as_nugget,
    correlation_volume,
    parts_of,
)
from cofield.notation import numeral


@dataclass(frozen=True)
class Estimate:
    """The estimate of one parameter, in that parameter's unit.

    Attributes
    ----------
    label : str
        The parameter's symbol, for display.
    value : float
        The estimate, or the value at which the parameter was fixed.
    status : str
        One of "estimated", "flat", "at a bound", "fixed" and "corrected", or "= " followed by the
        name of the parameter to which it was tied.
    standard_error : float or None
        From the observed information. It is None if the parameter is fixed, tied, corrected, flat
        or at a bound.
    interval : tuple of (float, float) or None
        The 95 % Wald interval. It is symmetric on the log scale for a positive parameter other than
        a nugget, and on the arcsine scale for a correlation of nuggets.
    monte_carlo_error : float or None
        The error of `value` that is due to sampling, for a type G fit.
    """

    label: str
    value: float
    status: str
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    monte_carlo_error: float | None = None


@dataclass(frozen=True)
class Candidate:
    """A model that `suggest` tried.

    Attributes
    ----------
    title : str
        What it adds to its parent, such as "anisotropy".
    parent : int or None
        The index of the candidate that it extends. It is None for the simplest model, and for a
        step that could not be tried.
    log_likelihood : float or None
        That of a rough fit to the values that were searched, or None if there was no fit.
    parameter_count : int or None
        The number of estimated parameters, coefficients of the means and transforms.
    accepted : bool
        Whether it is the chosen model, or one that the chosen model extends.
    problem : str
        Why it could not be fitted, or was refused whatever its AIC. It is empty otherwise.
    """

    title: str
    parent: int | None = None
    log_likelihood: float | None = None
    parameter_count: int | None = None
    accepted: bool = False
    problem: str = ""

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, 2 (`parameter_count` − `log_likelihood`); None with no fit."""
        if self.log_likelihood is None or self.parameter_count is None:
            return None
        return 2 * (self.parameter_count - self.log_likelihood)


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit:
    """A fitted model, as `fit` and `load_fit` return it. Print it for a report.

    Parameters
    ----------
    model : Model
        The model at the estimates.
    nuggets : tuple of float, shape (p,)
        The standard deviations of the errors, in the units of the transformed variables.
    log_likelihood : float or None
        The log-likelihood of the untransformed data, with all constants and without any prior. It
        is None for type G noise.
    parameter_count : int
        The number of estimated parameters, coefficients of the means and Box–Cox powers.
    converged : bool
        Whether the fit passed its convergence checks.
    notices : tuple of str
        Warnings about the estimates, each with advice on what to do.
    estimates : mapping of str to Estimate
        Every parameter, by a name such as "kappa.1".
    coefficients : tuple of Coefficient
        The terms of the means.
    columns : Columns
        The names of the data's columns.
    setup : mapping of str to object
        The arguments of the `Study`, with the choices that depended on the data filled in.
    scores : mapping of str to Scores, optional
        The leave-one-out scores by variable. It is empty unless they were asked for.
    left_out : {"site", "observation"}, optional
        Whether those scores left out a whole site or one observation at a time.
    nugget_correlation : tuple of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on. The default is 0 for each.
    candidates : tuple of Candidate, optional
        The models that `suggest` tried, in order. Other fits have none.
    reasons : tuple of str, optional
        For each step that `suggest` accepted, a sentence on what it gained.
    derived : mapping of str to Estimate, optional
        The ranges, standard deviations and co-located correlations of the transformed fields, by
        names such as "range.1", "sd.2", "correlation.1" and "scale2.range.1". Their standard errors
        come from the delta method. A fit file that was saved without them has none.
    """

    model: Model
    nuggets: tuple[float, ...]
    log_likelihood: float | None
    parameter_count: int
    converged: bool
    notices: tuple[str, ...]
    estimates: Mapping[str, Estimate]
    coefficients: tuple[Coefficient, ...]
    columns: Columns
    setup: Mapping[str, Any]
    scores: Mapping[str, Scores] = field(default_factory=dict)
    left_out: str | None = None
    nugget_correlation: tuple[float, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    reasons: tuple[str, ...] = ()
    derived: Mapping[str, Estimate] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checked = as_nugget(self.nuggets, self.model.p, self.nugget_correlation)
        object.__setattr__(self, "nugget_correlation", checked.correlation)

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, 2 (`parameter_count` − `log_likelihood`); None for type G noise."""
        if self.log_likelihood is None:
            return None
        return 2 * (self.parameter_count - self.log_likelihood)

    def study(self, data: Observations | Study) -> Study:
        """Set data up with the means, transforms, method and region of this fit.

        The fit's variables and covariates are found by name and put in its order, and others are
        left out. Unnamed variables, "field_1" and so on, go by position. Data in another CRS
        are converted to the fit's.

        Parameters
        ----------
        data : Observations or Study
            The data that were fitted, or others with the same variables. A study keeps its own
            means, method and region, and takes the fit's transforms.

        Returns
        -------
        Study
            The study. A Box–Cox power keeps its fitted value.

        Raises
        ------
        CofieldError
            If the data lack a variable or a covariate, cannot be converted to the fit's CRS, or are
            a study with other transforms.
        """
        if isinstance(data, Study):
            study = matching_study(data, self.columns, self.setup["transforms"])
        else:
            study = Study(matching_data(data, self.columns), **self.setup)
        coords, model = self.columns.coords, self.model
        swapped = len(coords) == 2 and study.data.columns.coords == coords[::-1]
        if swapped and not (model.symmetric and model.stationary and model.elongation == 1):
            raise CofieldError(
                f"The fit depends on direction, so the data's coordinates must be in its order: "
                f"{', '.join(coords)}."
            )
        return study

    def __repr__(self) -> str:
        likelihood = "unknown" if self.log_likelihood is None else f"{self.log_likelihood:.2f}"
        return f"<Fit of {self.model.family}, log-likelihood {likelihood}>"

    def __str__(self) -> str:
        verdict = "converged" if self.converged else "not converged"
        likelihood = f"{verdict}, with no log-likelihood under type G noise"
        if self.log_likelihood is not None:
            likelihood = f"log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}"
        heading = (
            f"{self.model.title} for {', '.join(self.columns.values)} ({self.setup['method']}): "
            f"{likelihood}, {self.parameter_count} parameters"
        )
        parts = (
            [heading, *self._system_lines()],
            self._estimate_lines(),
            self._implied_lines(),
            self._tail_lines(),
            self._score_lines(),
        )
        every = self._candidate_lines(), self.reasons, *parts
        return "\n\n".join("\n".join(lines) for lines in every if lines)

    def _system_lines(self) -> list[str]:
        crs, unit = self.columns.crs, self.columns.length_unit
        where = crs_name(crs) if crs else "longitude and latitude"
        return [f"Coordinates in {where}; lengths in {unit}, and κ in 1/{unit}"] if unit else []

    def _candidate_lines(self) -> list[str]:
        lines = []
        for n, each in enumerate(self.candidates, 1):
            parent = "" if each.parent is None else f"{each.parent + 1} with "
            aic = "" if each.aic is None else f"{each.aic:.1f}"
            problem = each.problem and f". {each.problem}"
            mark = "*" if each.accepted else " "
            lines.append(f"{mark} {n:2} {aic:>10}  {parent}{each.title}{problem}")
        return lines and [
            "The models that were tried and their AIC (lower is better), with * for those "
            "accepted:",
            *lines,
        ]

    def _estimate_lines(self) -> list[str]:
        rows = [(name, e.value, e.standard_error, e.status) for name, e in self.estimates.items()]
        rows += [
            (f"{c.variable}: {c.term}", c.value, c.standard_error, "")
            for c in without_many_levels(self.coefficients)
        ]
        width = max(len(row[0]) for row in rows)
        return [
            f"  {name:{width}} {value:11.5g}  {status if error is None else f'± {error:.2g}'}"
            for name, value, error, status in rows
        ]

    def _implied_lines(self) -> list[str]:
        parts, lines = (
            parts_of(self.model),
            ["The fields, without the nuggets and after any transform:"],
        )
        lines += self._field_lines(self.model, None)
        for n, part in enumerate(parts if len(parts) > 1 else (), 1):
            lines += [f"Scale {n}:", *self._field_lines(part, n - 1)]
        return lines

    def _tail_lines(self) -> list[str]:
        """Under G3 and G4 noise η has a unit, so its value alone says little."""
        noise, lines = self.model.driving_noise, []
        for group in noise.groups if noise.local else ():
            name, volume = f"eta.{group.members[0] + 1}", correlation_volume(self.model)
            whose = "all noises" if len(group.members) > 1 else f"noise {group.members[0] + 1}"
            line = f"  {whose}: {numeral(group.eta * volume, 2)}"
            if name in self.estimates and (ends := self.estimates[name].interval):
                low, high = (numeral(end * volume, 2) for end in ends)
                line += f", with a 95 % interval from {low} to {high}"
            elif name in self.estimates and self.estimates[name].status in ("flat", "at a bound"):
                line += ", but the data do not determine it"
            lines.append(line)
        product = "η × range" + "²" * (self.model.d == 2)
        return lines and [f"The tails, as {product} (below about 10 they are heavy):", *lines]

    def _field_lines(self, model: Model, part: int | None) -> list[str]:
        def stated(quantity: Quantity, value: float, style: str, unit: str = "") -> str:
            known = self.derived.get(quantity.name, Estimate("", value, ""))
            error = known.standard_error
            return f"{known.value:{style}}{unit}" + (
                f" ± {numeral(error, 2)}{unit}" if error else ""
            )

        with_axis = part is None or anisotropy_of(self.model) is None
        names, unit = self.columns.values, f" {self.columns.length_unit}".rstrip()
        ratio, lines = model.elongation if anisotropy_of(model) else 1, []
        for i, (name, own) in enumerate(zip(names, model.ranges(), strict=True)):
            sd = stated(Quantity("sd", (i,), part), model.sd()[i], ".4g")
            reach = stated(Quantity("range", (i,), part), own, ".4g", unit)
            axes = f" ({own * ratio:.4g} along the long axis, {own / ratio:.4g} across)"
            lines.append(f"  {name}: sd {sd}, range {reach}{axes * (ratio > 1)}")
        correlation = model.correlation()
        for i, j in itertools.combinations(range(model.p), 2):
            value = stated(Quantity("correlation", (j, i), part), correlation[i, j], ".3f")
            lines.append(f"  {names[i]} and {names[j]}: correlation {value}")
        if with_axis and (anisotropy := anisotropy_of(model)):
            lines.append(f"  anisotropy: {anisotropy_in_words(*anisotropy)}")
        return lines

    def _score_lines(self) -> list[str]:
        lines = [
            f"  {name}: absolute error {s.mae:.4g} ({s.median_ae:.4g}), RMSE {s.rmse:.4g}, "
            f"CRPS {s.crps:.4g} ({s.median_crps:.4g}){_sampling_error(s)}"
            for name, s in self.scores.items()
        ]
        return lines and [f"Leaving out each {self.left_out}, mean (median):", *lines]


def _sampling_error(scores: Scores) -> str:
    error = scores.monte_carlo_errors.get("crps")
    return f"; its mean has a Monte Carlo error of {numeral(error, 2)}" if error else ""


def nugget_of(found: Fit) -> Nugget:
    """Return a fit's nuggets together with their correlations."""
    return Nugget(found.nuggets, found.nugget_correlation)
