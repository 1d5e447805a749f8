"""What the Data tab's cards share: the model given the data, and their base classes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from cofield import Model, Posterior, Prediction, Study, condition
from cofield.inference import GaussianPosterior, Progress
from cofield.interrupts import checkpoint
from cofield.lazy import cached_property
from cofield_explorer.data.grid import Grid, grid_for
from cofield_explorer.data.rasters import map_covariates
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import study_chart
from cofield_explorer.widgets.controls import Describe
from cofield_explorer.widgets.stages import Provisional, Stage
from cofield_explorer.widgets.text import Tree
from cofield_explorer.widgets.view import View

_NODES_SWEPT = 50_000
_MOST_REPLICATES_SAMPLED = 4
_Numbers = TypeVar("_Numbers")


class ModelOnData:
    """The present model, conditioned on the data. Each part is computed when a view first asks.

    All parts are exact here. The subclasses in approximate.py serve the earlier stages.
    """

    def __init__(self, settings: Settings, stage: Stage = Stage.FINE, repeat: int = 0) -> None:
        self.settings, self.study = settings, settings.study
        self.stage, self.repeat = stage, repeat

    @cached_property
    def gaussian(self) -> GaussianPosterior:
        return gaussian_posterior(self.settings)

    @cached_property
    def posterior(self) -> Posterior:
        """Under type G noise this is sampled, and `gaussian` only has the same covariance."""
        model = self.settings.model
        return page_posterior(self.settings, model) if model.driving_noise.groups else self.gaussian

    @cached_property
    def grid(self) -> Grid:
        return grid_for(self.study, self.settings.model, self.settings.loaded.replicate)

    @cached_property
    def point(self) -> tuple[float, ...]:
        """The point that was clicked, the middle or a site, whichever is first in the region."""
        chart = study_chart(self.study)
        middle = chart.locate(np.mean(chart.window, axis=1)[None])[0]
        points = np.array([self.settings.loaded.point or middle, middle, self.study.data.sites[0]])
        return tuple(map(float, points[self.study.coordinates.covers(points).argmax()]))

    @cached_property
    def on_grid(self) -> Prediction:
        """The prediction at the grid's points. It is kept while all that `predict` reads stays."""
        analysis = self.settings.loaded
        key = self.posterior, self.grid, analysis.replicate, analysis.rasters
        return self.study.memo("maps", key, lambda: self.predict(self.posterior, self.grid.points))

    @cached_property
    def note(self) -> str:
        """How `posterior` and `grid` fall short of the final ones, if they do."""
        return ""

    def marked(self, numbers: _Numbers) -> _Numbers | Provisional[_Numbers]:
        """Mark numbers that come from `posterior` as provisional, if that is."""
        return Provisional(numbers, self.note) if self.note else numbers

    def predict(self, posterior: Posterior, points: Any) -> Prediction:
        """Predict for the chosen replicate, with the covariates of the maps."""
        covariates = map_covariates(self.settings, np.asarray(points))[0]
        return posterior.predict(
            points, covariates=covariates, replicate=self.settings.loaded.replicate
        )


class DataView(View[ModelOnData, _Numbers]):
    """A card of figures in the Data tab."""

    step: ClassVar[str]
    """The step that shows it, a key of STEPS."""
    stages: ClassVar[tuple[Stage, ...]] = (Stage.FINE,)
    """It is computed in the first of these, and in the next while its numbers are `Provisional`."""

    @classmethod
    def stages_for(cls, settings: Settings) -> tuple[Stage, ...]:
        """The stages that suit these settings."""
        return cls.stages

    @staticmethod
    def wide(settings: Settings) -> bool:
        """Whether its card needs more room than usual, which its step's layout then gives."""
        return False

    def show_progress(self, history: list[Progress]) -> None:
        """Take the reports so far of the running fit."""

    def _layout(self, settings: Settings) -> Hashable:
        return settings.study.data.columns


@dataclass(frozen=True)
class Report:
    """A card of the Data tab that has a form or a text in place of figures."""

    name: str
    step: str
    title: str = ""
    form: Describe | None = None
    write: Callable[[Settings], list[Tree]] | None = None
    toolbar: Describe | None = None
    tall: bool = False
    """Whether the card takes two rows."""


def gaussian_posterior(settings: Settings) -> GaussianPosterior:
    study, key = settings.study, (settings.model, settings.loaded.nugget)
    return study.memo("gaussian", key, lambda: GaussianPosterior(study, *key))


def page_posterior(settings: Settings, model: Model, rival: str = "") -> Posterior:
    """Condition as the final maps do, and cache the result."""
    study, analysis = settings.study, settings.loaded
    sampled = bool(model.driving_noise.groups)
    if sampled and len(study.data.replicates) > _MOST_REPLICATES_SAMPLED:
        whole = study
        study = whole.memo(
            "one replicate", analysis.replicate, lambda: whole.of_replicate(analysis.replicate)
        )
    draws = page_draws(study) if sampled else 0
    return study.memo(
        f"posterior {rival}",
        (model, analysis.nugget, settings.seed),
        lambda: condition(
            study,
            model,
            analysis.nuggets,
            nugget_correlation=analysis.nugget_correlation,
            draws=draws,
            seed=settings.seed,
            progress=lambda _: checkpoint(),
        ),
    )


def page_draws(study: Study) -> int:
    """As many as `condition` keeps by default, and more on a small mesh."""
    return int(np.clip(_NODES_SWEPT / len(study.mesh) / len(study.data.replicates), 128, 500))
