"""What the Data tab's cards share: the model given the data, and their base classes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from cofield import Model, Posterior, Prediction, Sphere, Study, condition
from cofield.inference import GaussianPosterior, Progress
from cofield.lazy import cached_property
from cofield_explorer.data.grid import Grid, grid_for, map_window, typical_covariates
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Describe
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.text import Tree
from cofield_explorer.widgets.view import View

_NODES_SWEPT = 50_000
_MOST_REPLICATES_SAMPLED = 4
_Numbers = TypeVar("_Numbers")


class ModelOnData:
    """The present model, conditioned on the data. Each part is computed when a view first asks."""

    def __init__(self, settings: Settings, stage: Stage = Stage.FINE, repeat: int = 0) -> None:
        self.settings, self.study = settings, settings.study
        self.stage, self.repeat = stage, repeat

    @cached_property
    def gaussian(self) -> GaussianPosterior:
        study, key = self.study, (self.settings.model, self.settings.loaded.nugget)
        return study.memo("gaussian", key, lambda: GaussianPosterior(study, *key))

    @cached_property
    def posterior(self) -> Posterior:
        """Under type G noise this is sampled, and `gaussian` only has the same covariance."""
        model = self.settings.model
        return (
            quick_posterior(self.settings, model) if model.driving_noise.groups else self.gaussian
        )

    @cached_property
    def grid(self) -> Grid:
        return grid_for(self.posterior, self.settings.loaded.replicate)

    @cached_property
    def point(self) -> tuple[float, ...]:
        """The point that was clicked, the middle or a site, whichever is first in the region."""
        middle = np.mean(map_window(self.study), axis=1)
        points = np.array([self.settings.loaded.point or middle, middle, self.study.data.sites[0]])
        return tuple(map(float, points[self.study.coordinates.covers(points).argmax()]))

    @cached_property
    def predicted(self) -> Prediction:
        """The prediction at the grid's points and, last, at `point`."""
        return self.predict(self.posterior, np.vstack([self.grid.points, self.point]))

    def predict(self, posterior: Posterior, points: Any) -> Prediction:
        """Predict for the chosen replicate, at typical values of the covariates."""
        covariates, replicate = typical_covariates(self.study), self.settings.loaded.replicate
        return posterior.predict(points, covariates=covariates, replicate=replicate)


class DataView(View[ModelOnData, _Numbers]):
    """A card of figures in the Data tab."""

    step: ClassVar[str]
    """The step that shows it, a key of STEPS."""
    stages: ClassVar[tuple[Stage, ...]] = (Stage.FINE,)
    """It is computed in the first of these, and in the next while its numbers are `Provisional`."""

    def show_progress(self, history: list[Progress]) -> None:
        """Take the reports so far of the running fit."""

    def _layout(self, settings: Settings) -> Hashable:
        return settings.study.data.columns

    def _global(self, settings: Settings) -> bool:
        return isinstance(settings.study.coordinates.region, Sphere)


@dataclass(frozen=True)
class Report:
    """A card of the Data tab that has a form or a text in place of figures."""

    step: str
    title: str = ""
    form: Describe | None = None
    write: Callable[[Settings], list[Tree]] | None = None
    toolbar: Describe | None = None
    tall: bool = False
    """Whether the card takes two rows."""


def quick_posterior(settings: Settings, model: Model) -> Posterior:
    """Condition with a chain that is short enough to follow a slider, and cache the result."""
    study, analysis = settings.study, settings.loaded
    sampled = bool(model.driving_noise.groups)
    if sampled and len(study.data.replicates) > _MOST_REPLICATES_SAMPLED:
        whole = study
        study = whole.memo(
            "one replicate", analysis.replicate, lambda: whole.of_replicate(analysis.replicate)
        )
    draws = quick_draws(study) if sampled else 0
    return study.memo(
        "posterior",
        (model, analysis.nugget, settings.seed),
        lambda: condition(
            study,
            model,
            analysis.nuggets,
            nugget_correlation=analysis.nugget_correlation,
            draws=draws,
            seed=settings.seed,
        ),
    )


def quick_draws(study: Study) -> int:
    return int(np.clip(_NODES_SWEPT / len(study.mesh) / len(study.data.replicates), 24, 500))
