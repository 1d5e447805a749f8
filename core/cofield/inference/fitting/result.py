"""What a fit found."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cofield.data import Coefficient, Columns, Observations, Study, without_many_levels
from cofield.inference.prediction.scores import Scores
from cofield.models import Model


@dataclass(frozen=True)
class Estimate:
    label: str
    value: float
    status: str
    """One of "estimated", "flat", "at a bound", "fixed", "corrected", or "= " and a name."""
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    """95 %, symmetric on the log scale for a positive parameter other than a nugget."""
    monte_carlo_error: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit:
    model: Model
    nuggets: tuple[float, ...]
    log_likelihood: float | None
    parameter_count: int
    """What was estimated: parameters, coefficients of the means and Box–Cox powers."""
    converged: bool
    notices: tuple[str, ...]
    """Why the estimates may not be trusted."""
    estimates: Mapping[str, Estimate]
    coefficients: tuple[Coefficient, ...]
    columns: Columns
    setup: Mapping[str, Any]
    """The arguments of the `Study`, with what followed the data written out."""
    scores: Mapping[str, Scores] = field(default_factory=dict)
    """Of leave-one-out, by variable, if that was asked for."""
    left_out: str | None = None
    """What those scores left out: a "site" or an "observation"."""

    @property
    def aic(self) -> float | None:
        if self.log_likelihood is None:
            return None
        return 2 * (self.parameter_count - self.log_likelihood)

    def study(self, data: Observations) -> Study:
        """These or other data, set up as they were for this fit."""
        return Study(data, **self.setup)

    def __repr__(self) -> str:
        height = "unknown" if self.log_likelihood is None else f"{self.log_likelihood:.2f}"
        return f"<Fit of {self.model.family}, log-likelihood {height}>"

    def __str__(self) -> str:
        height = "log-likelihood unknown"
        if self.log_likelihood is not None:
            height = f"log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}"
        heading = (
            f"{self.model.title} for {', '.join(self.columns.values)} ({self.setup['method']}): "
            f"{height}, {self.parameter_count} parameters"
        )
        parts = [heading], self._estimate_lines(), self._implied_lines(), self._score_lines()
        return "\n\n".join("\n".join(lines) for lines in parts if lines)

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
        model, names = self.model, self.columns.values
        unit = " km" if self.columns.lonlat else ""
        lines = ["The fields, without the nuggets and after any transform:"]
        for name, sd, reach in zip(names, model.sd(), model.ranges(), strict=True):
            lines.append(f"  {name}: sd {sd:.4g}, range {reach:.4g}{unit}")
        correlation = model.correlation()
        for i, j in itertools.combinations(range(model.p), 2):
            lines.append(f"  {names[i]} and {names[j]}: correlation {correlation[i, j]:.3f}")
        return lines

    def _score_lines(self) -> list[str]:
        lines = [
            f"  {name}: absolute error {s.mae:.4g} ({s.median_ae:.4g}), RMSE {s.rmse:.4g}, "
            f"CRPS {s.crps:.4g} ({s.median_crps:.4g})"
            for name, s in self.scores.items()
        ]
        return lines and [f"Leaving out each {self.left_out}, mean (median):", *lines]
