"""The model on the data in early stages: coarse maps, a sampled likelihood and short chains."""

from dataclasses import dataclass, field
from typing import Any, cast

from cofield import Posterior, Prediction
from cofield.inference import GaussianPosterior, TypeGPosterior, choose_method, is_quick, stand_in
from cofield.lazy import cached_property
from cofield_explorer.data.base import ModelOnData, gaussian_posterior, page_posterior
from cofield_explorer.data.grid import Grid, grid_for, thinned
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.stages import Provisional, Stage, Turn

_COARSE_POINTS = 1500
_GLIMPSE = {"draws": 2, "burn_in": 2}
_FIRST_BATCH = {"draws": 16, "burn_in": 12}


@dataclass
class _Memory:
    """What one setting leaves to the next, for as long as the study lasts."""

    mapped: object = None
    """The `_key` of the last fine maps."""
    chain: tuple[TypeGPosterior | None, TypeGPosterior] | None = None
    """The last chain's goal, which a glimpse lacks, and that chain."""
    estimate: tuple[object, float] = None, 0
    """The `_key` and the value of the last approximate log-likelihood."""
    errors: dict[bool, float] = field(default_factory=dict)
    """The last known error of that, by whether the model was stationary."""


def in_turn(settings: Settings, turn: Turn) -> ModelOnData:
    """What the views of one turn share. Fine maps that are at hand need no coarse ones."""
    kind = ModelOnData
    if turn.stage == Stage.COARSE and _memory(settings).mapped != _key(settings):
        kind = _Coarse
    elif turn.stage in (Stage.COARSE, Stage.FINE):
        kind = _Sharpening if settings.model.driving_noise.groups else _Fine
    return kind(settings, turn.stage, turn.repeat)


def log_likelihood(shared: ModelOnData) -> float | Provisional[float]:
    """An approximation is corrected by its last known error, which changes slowly."""
    settings, memory = shared.settings, _memory(shared.settings)
    # A dense factor that the coarse maps do without would only delay them.
    points = _COARSE_POINTS if choose_method(shared.study, settings.model) == "dense" else 0
    if isinstance(shared, _Coarse) and not is_quick(shared.study, settings.model, points):
        memory.estimate = _key(settings), (estimate := shared.gaussian.log_likelihood)
        return Provisional(
            estimate - memory.errors.get(settings.model.stationary, 0), "approximate"
        )
    exact, (key, estimate) = gaussian_posterior(settings).log_likelihood, memory.estimate
    if key == _key(settings):
        memory.errors[settings.model.stationary] = estimate - exact
    return exact


class _Coarse(ModelOnData):
    @cached_property
    def gaussian(self) -> GaussianPosterior:
        settings = self.settings
        if is_quick(self.study, settings.model, points=_COARSE_POINTS):
            return gaussian_posterior(settings)
        return stand_in(self.study, settings.model, settings.loaded.nugget)

    @cached_property
    def posterior(self) -> Posterior:
        """Where even a few sweeps are slow, the Gaussian model with this covariance stands in."""
        settings, memory = self.settings, _memory(self.settings)
        if not settings.model.driving_noise.groups or not is_quick(self.study, settings.model):
            return self.gaussian
        whole = cast(TypeGPosterior, page_posterior(settings, settings.model))
        glimpse = whole.resumed(memory.chain[1] if memory.chain else whole, **_GLIMPSE)
        memory.chain = None, _swept(glimpse)
        return glimpse

    @cached_property
    def _fine_grid(self) -> Grid:
        return grid_for(self.study, self.settings.model, self.settings.loaded.replicate)

    @cached_property
    def grid(self) -> Grid:
        fine = self._fine_grid
        return thinned(fine, self.posterior.study, _COARSE_POINTS) if self.note else fine

    @cached_property
    def on_grid(self) -> Prediction:
        """If it is final, it is kept, so that a threshold can move without kriging again."""
        return self.predict(self.posterior, self.grid.points) if self.note else super().on_grid

    @cached_property
    def note(self) -> str:
        model = self.settings.model
        if model.driving_noise.groups:
            return "coarse, as if Gaussian" if self.posterior is self.gaussian else "first draws"
        return "" if is_quick(self.study, model, points=len(self._fine_grid.points)) else "coarse"


class _Fine(ModelOnData):
    @cached_property
    def on_grid(self) -> Prediction:
        predicted = super().on_grid
        _memory(self.settings).mapped = _key(self.settings)
        return predicted


class _Sharpening(_Fine):
    """Runs the last chain on. Each repeat doubles the draws, up to those of `page_posterior`."""

    @cached_property
    def _whole(self) -> TypeGPosterior:
        return cast(TypeGPosterior, page_posterior(self.settings, self.settings.model))

    @cached_property
    def posterior(self) -> TypeGPosterior:
        whole, memory = self._whole, _memory(self.settings)
        goal, chain = memory.chain or (None, whole)
        if goal is not whole:  # the draws so far remember another model, and are dropped
            chain = whole.resumed(chain, **_FIRST_BATCH)
        elif self.repeat and chain.draws < whole.draws:
            chain = chain.extended(min(chain.draws, whole.draws - chain.draws))
        memory.chain = whole, _swept(chain)
        return chain

    @cached_property
    def note(self) -> str:
        draws, wanted = self.posterior.draws, self._whole.draws
        return f"{draws} of {wanted} draws" if draws < wanted else ""


def _memory(settings: Settings) -> _Memory:
    return settings.study.memo("earlier settings", None, _Memory)


def _key(settings: Settings) -> tuple[Any, ...]:
    return settings.model, settings.loaded.nugget, settings.loaded.replicate, settings.seed


def _swept(chain: TypeGPosterior) -> TypeGPosterior:
    _ = chain.coefficients  # the sweeps run on first use
    return chain
