"""The checked arguments of a fit, shared by the Gaussian and the type G algorithm."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from cofield.data import Study
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import LEAST_SCORED
from cofield.inference.fitting.priors import Prior
from cofield.inference.fitting.result import Estimate, Fit
from cofield.inference.fitting.standard_form import along_long_axes
from cofield.inference.fitting.start import starting_point
from cofield.inference.progress import Report
from cofield.inference.solvers.measurement import SamplePairs
from cofield.inference.solvers.selection import mesh_notices
from cofield.lazy import cached_property
from cofield.models import Model, Nugget


@dataclass(frozen=True, eq=False, kw_only=True)
class FitProblem:
    """The arguments of `fit`, with `model` and `nugget` as the starting values."""

    study: Study
    model: Model
    nugget: Nugget
    nugget_rule: str
    form: str | None
    fixed: tuple[str, ...]
    free: tuple[str, ...]
    tied: Mapping[str, str]
    prior: Prior
    executor: Executor | None
    progress: Report
    least_scored: int = LEAST_SCORED

    @cached_property
    def rescaled_start(self) -> tuple[Model, tuple[float, ...]]:
        """The starting model rescaled to the data, and typical nuggets."""
        return starting_point(self.study, self.model)

    def free_parameters(
        self, nugget: Nugget | None = None, scaled_like: Model | None = None
    ) -> FreeParameters:
        """Return the parameters to estimate, by default in units that suit the data."""
        return FreeParameters(
            self.study,
            self.model,
            nugget or self.nugget,
            form=self.form,
            fixed=self.fixed,
            free=self.free,
            tied=self.tied,
            scaled_like=scaled_like or self.rescaled_start[0],
        )

    def parameter_count(self, free: int) -> int:
        """Return what the AIC counts, if the model and the nugget have `free` coordinates."""
        study = self.study
        pairs = [k.scalar.index[0] for k in self.free_parameters().free if k.is_correlation]
        unknowable = sum(not SamplePairs.of(study).shared[n] for n in pairs)
        return free - unknowable + len(study.design) + study.estimated_powers

    def result(
        self, *, model: Model, nugget: Nugget, free: int, notices: tuple[str, ...], **found: Any
    ) -> Fit:
        """Build the `Fit` from what an algorithm found, with `free` estimated parameters."""
        study, fixed_rho = self.study, self._fixed_rho_notices(found["estimates"])
        model, found["estimates"] = along_long_axes(model, found["estimates"])
        return Fit(
            model=model,
            nuggets=nugget.sds,
            nugget_correlation=nugget.correlation,
            parameter_count=self.parameter_count(free),
            notices=(*notices, *fixed_rho, *mesh_notices(study, model)),
            columns=study.data.columns,
            setup=study.arguments(),
            **found,
        )

    def _fixed_rho_notices(self, estimates: Mapping[str, Estimate]) -> list[str]:
        """A ρ that is fixed by default can hide the dependence from those that are estimated."""
        scalars = self.free_parameters().scalars
        held = [estimates[k.name] for k in scalars if k.fixed and k.parameter.key == "rho"]
        return [
            f"{estimate.label} was held at {estimate.value:.3g}, so it explains a part of the "
            "dependence between the fields, and b shows only the rest. Set it to 0, or free it."
            for estimate in held
            if estimate.status == "fixed" and estimate.value
        ]
