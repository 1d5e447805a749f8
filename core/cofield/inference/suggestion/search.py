"""The stepwise search for a model.

Each candidate is a rough fit that starts from an earlier one, with no standard errors. A step is
accepted if it lowers the AIC by more than 2, once its gain is discounted for heavy tails. Only the
last model is fitted in full.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.checks import one_of
from cofield.data import Observations, Study, as_study
from cofield.domains import Sphere
from cofield.errors import CofieldError
from cofield.inference.api import scored
from cofield.inference.fitting.gaussian import fit_gaussian, starting_objective
from cofield.inference.fitting.optimiser import quasi_newton
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.result import Candidate, Fit
from cofield.inference.fitting.start import starting_point
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.prediction.posterior import LEAVE_OUT, LeaveOut
from cofield.inference.progress import Progress, Report, run_all, silent
from cofield.inference.solvers.measurement import SamplePairs
from cofield.inference.solvers.selection import choose_method
from cofield.inference.suggestion import steps
from cofield.inference.suggestion.steps import Step
from cofield.inference.suggestion.subset import searched_part
from cofield.inference.suggestion.tails import inflation, tail_notices
from cofield.inference.suggestion.transforms import (
    Transforms,
    best_transforms,
    in_words,
    open_transforms,
)
from cofield.lazy import cached_property
from cofield.linalg import one_blas_thread

_LEAST_DROP = 2.0
"""In the AIC. A needless step of a few parameters then passes about one time in twenty."""
_LEAST_SHARED = 10
_VALUES_PER_PARAMETER = 10
"""For each that a second scale adds. With fewer, the AIC says little."""
_MOST_UNLIKE = 4
"""With more variables, separate ranges or smoothnesses take too long to fit."""
_MOST_TRANSFORM_FITS = 6
_MOST_CRPS_RATIO = 1.02
"""A transform may not raise a variable's leave-one-out CRPS by more than this."""


def suggest(
    study: Study | Observations,
    *,
    leave_out: LeaveOut | None = None,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Fit:
    """Choose a Gaussian model for the data by a short stepwise search, and fit it.

    The search starts from Matérn fields with one range. It tries transforms, correlated nuggets,
    anisotropy and the smoothness. It then tries a smoothness for each variable, a range for each
    variable and a second scale, and takes the best of those. A step is accepted if it lowers the
    AIC by more than 2, and this gain does not come from a few extreme values. For a large data set
    the search uses about 3,000 values, and the chosen model is then fitted to all.

    Parameters
    ----------
    study : Study or Observations
        The data. A study's mean, method and region are kept, and so is each of its transforms that
        is not None: "none" keeps a variable as it is.
    leave_out : {"site", "observation"}, optional
        Adds leave-one-out scores of this kind. By default there are none.
    executor : concurrent.futures.Executor, optional
        Fits rival candidates in parallel. By default they are fitted in turn.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.

    Returns
    -------
    Fit
        The chosen model, with its transforms. Its `candidates` list all that was tried, and its
        `reasons` say what each accepted step gained. Its `notices` say if type G noise is worth a
        try.

    Raises
    ------
    CofieldError
        If the data are too few or constant, or even the simplest model cannot be fitted.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1], kappa=[1], anisotropy=6)
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.1], sites=80, exact=True)
    >>> result = cofield.suggest(data)
    >>> [candidate.title for candidate in result.candidates if candidate.accepted]
    ['the simplest model', 'anisotropy']
    >>> cofield.condition(data, result).predict([[5, 5]]).mean.shape
    (1, 1)
    """
    study = as_study(study)
    by = leave_out and one_of("leave_out", leave_out, LEAVE_OUT)
    with one_blas_thread():
        if choose_method(study, starting_point(study)[0]) == "mesh":
            study = study.replace(method="mesh")
        search = _Search(study, executor, progress)
        found = search.fitted(search.run())
        return (
            scored(study.replace(transforms=found.setup["transforms"]), found, by) if by else found
        )


@dataclass(frozen=True, eq=False)
class _Trial:
    """A rough fit, and the steps that led to it. `problem` holds the estimates."""

    problem: FitProblem
    log_likelihood: float
    parameter_count: int
    step: Step | None = None
    parent: "_Trial | None" = None

    @property
    def path(self) -> list["_Trial"]:
        return [*(self.parent.path if self.parent else ()), self]

    @property
    def gain(self) -> float:
        return self.log_likelihood - self.parent.log_likelihood if self.parent else 0.0

    @property
    def cost(self) -> float:
        """What the step must gain, which is 1 for each parameter and half the least drop."""
        more = self.parameter_count - self.parent.parameter_count if self.parent else 0
        return more + _LEAST_DROP / 2

    @cached_property
    def doubtful(self) -> bool:
        """Whether the step pays only through heavy tails. A transform is there to mend those."""
        if not self.parent or self.gain <= self.cost or self.transforms != self.parent.transforms:
            return False
        return self.gain / inflation(self.parent.posterior, self.posterior) <= self.cost

    @property
    def merit(self) -> float:
        """What all steps so far gain beyond their costs."""
        return -math.inf if self.doubtful else sum(trial.gain - trial.cost for trial in self.path)

    @property
    def transforms(self) -> Transforms:
        return tuple(self.problem.study.transforms)

    @cached_property
    def posterior(self) -> GaussianPosterior:
        return GaussianPosterior(self.problem.study, self.problem.model, self.problem.nugget)

    @cached_property
    def crps(self) -> Floats:
        return np.array([scores.crps for scores in self.posterior.scores().values()])


def _rough_fit(problem: FitProblem, step: Step | None) -> tuple[FitProblem, float, int] | str:
    """Return the problem at its estimates, its log-likelihood and its size; or why it failed."""
    try:
        with one_blas_thread():
            problem = step.widen(problem) if step else problem
            objective, x = starting_objective(problem)
            x, value = quasi_newton(objective, x, steps.LEAST_GAIN)
            model, nugget = objective.parameters.at(x)
    except (CofieldError, np.linalg.LinAlgError) as error:
        return str(error)
    found = dataclasses.replace(
        problem, study=objective.study, model=model, nugget=nugget, progress=silent
    )
    return found, value, found.parameter_count(len(x))


class _Search:
    """One run of the search, with the record of its candidates."""

    def __init__(self, study: Study, executor: Executor | None, progress: Report) -> None:
        self._whole, self._part = study, searched_part(study)
        self._executor, self._progress = executor, progress
        self._options = open_transforms(study)
        if self._part is not study:
            given = zip(self._options, self._part.transforms, strict=True)
            self._options = [[first, *own[1:]] for own, first in given]
        self._tried: list[tuple[_Trial | None, Candidate]] = []
        self._evaluations = 0
        self._highest: float | None = None

    def run(self) -> _Trial:
        """Return the best candidate."""
        study, start = self._part, steps.simplest(self._part)
        outcome = _rough_fit(self._reporting(start, "the simplest model"), None)
        if isinstance(outcome, str):
            raise CofieldError(outcome)
        best = self._transformed(self._record(outcome, None, None, "the simplest model"))
        if SamplePairs.of(study).shared.max(initial=0) >= _LEAST_SHARED:
            best = self._best(best, [steps.CORRELATED_NUGGETS])
        if study.data.d == 2 and not isinstance(self._whole.coordinates.region, Sphere):
            best = self._best(best, [steps.DIRECTION])
        if study.method == "mesh":
            for step in (steps.SMOOTHNESS, steps.SECOND_SCALE):
                self._skip(
                    step,
                    "It was not tried, because it has no sparse precision, which the mesh needs.",
                )
            return best
        usual, smoothed = best, self._best(best, [steps.SMOOTHNESS])
        best = self._best(smoothed, self._rivals())
        if smoothed is not usual and best.step in (steps.OWN_RANGES, steps.SECOND_SCALE):
            # The smoothness may have stood in for what was found after it.
            again = best.step
            if again is steps.SECOND_SCALE:  # its scales need no second search
                widen = functools.partial(steps.with_scales_of, best.problem)
                again = dataclasses.replace(again, widen=widen)
            best = max(best, self._best(usual, [again]), key=lambda trial: trial.merit)
        return best

    def fitted(self, best: _Trial) -> Fit:
        """Fit the chosen model in full, to all the data."""
        chosen = zip(self._whole.transforms, best.transforms, strict=True)
        study = best.problem.study
        if self._part is not self._whole:
            study = self._whole.replace(transforms=[new if t is None else t for t, new in chosen])
        found = fit_gaussian(
            dataclasses.replace(best.problem, study=study, progress=self._report), multistart=False
        )
        reasons = [_reason(trial) for trial in best.path[1:]] or [
            "No extension of the model gained enough to justify its extra parameters, so the "
            "simplest model stands."
        ]
        if self._part is not self._whole:
            reasons.append(
                f"The candidates were compared on {len(self._part.data):,} of the "
                f"{len(study.data):,} values, and the best was then fitted to all."
            )
        return dataclasses.replace(
            found,
            parameter_count=found.parameter_count + self._chosen_transforms(study),
            notices=(*found.notices, *tail_notices(best.posterior)),
            candidates=tuple(
                dataclasses.replace(candidate, accepted=trial in best.path)
                for trial, candidate in self._tried
            ),
            reasons=tuple(reasons),
        )

    def _rivals(self) -> list[Step]:
        """Return the last steps, of which at most one is taken."""
        p, rivals = self._part.data.p, [steps.OWN_SMOOTHNESS, steps.OWN_RANGES]
        if p > _MOST_UNLIKE:
            for step in rivals:
                self._skip(step, f"It is tried for at most {_MOST_UNLIKE} variables.")
        rivals *= 1 < p <= _MOST_UNLIKE
        if len(self._part.data) < (least := _VALUES_PER_PARAMETER * (p * (p + 1) // 2 + 1)):
            self._skip(steps.SECOND_SCALE, f"It needs {least} values, so it was not tried.")
            return rivals
        return [*rivals, steps.SECOND_SCALE]

    def _skip(self, step: Step, reason: str) -> None:
        self._tried.append((None, Candidate(step.title, problem=reason)))

    def _best(self, parent: _Trial, rivals: Sequence[Step]) -> _Trial:
        """Try each step on `parent`, and return the best outcome, which may be `parent` itself."""
        if self._executor and len(rivals) > 1:
            tasks = [functools.partial(_rough_fit, parent.problem, step) for step in rivals]
            outcomes = run_all("Trying models", tasks, self._executor, self._progress)
        else:
            outcomes = [_rough_fit(self._reporting(parent.problem, s.title), s) for s in rivals]
        pairs = zip(outcomes, rivals, strict=True)
        trials = [self._record(outcome, step, parent, step.title) for outcome, step in pairs]
        return max([parent, *trials], key=lambda trial: trial.merit)

    def _transformed(self, plain: _Trial) -> _Trial:
        """Fit the most promising transforms, and rank them all again from each better fit."""
        best, tried = plain, {tuple(self._part.transforms)}
        for attempt in range(_MOST_TRANSFORM_FITS):
            found = best_transforms(best.posterior, self._options, tried)
            if not found or (attempt and found[1] <= 0):
                break
            tried.add(found[0])
            trial = self._with_transforms(found[0], best, plain)
            if trial.merit <= best.merit:
                break
            # The likelihood hardly sees the long tail that a back-transform can give a prediction.
            ratios = zip(self._options, found[0], trial.crps / plain.crps, strict=True)
            worse = [
                i
                for i, (own, t, ratio) in enumerate(ratios)
                if t in own[1:] and ratio > _MOST_CRPS_RATIO
            ]
            for i in worse:
                if found[0][i] != best.transforms[i]:
                    self._options[i].remove(found[0][i])
            if worse:
                name = self._part.data.variables[worse[0]]
                problem = f"It predicts {name!r} worse when each site is left out."
                self._tried[-1] = trial, dataclasses.replace(self._tried[-1][1], problem=problem)
            else:
                best = trial
        return best

    def _with_transforms(self, transforms: Transforms, near: _Trial, plain: _Trial) -> _Trial:
        study = near.problem.study.replace(transforms=transforms)
        widen = functools.partial(steps.on_scale_of, study)
        meaning = "the data are closer to Gaussian on that scale"
        if (study.data.value[study.powers[study.data.field] > 0] == 0).any():
            meaning += ", and much of the gain comes from giving 0 a probability of its own"
        step = Step(in_words(study, self._options), meaning, widen)
        outcome = _rough_fit(self._reporting(near.problem, "transforms"), step)
        return self._record(outcome, step, plain, step.title)

    def _record(
        self,
        outcome: tuple[FitProblem, float, int] | str,
        step: Step | None,
        parent: _Trial | None,
        title: str,
    ) -> _Trial:
        """List a candidate. One that failed has no likelihood, so it is never the best."""
        number = next((n for n, (t, _) in enumerate(self._tried) if t and t is parent), None)
        if isinstance(outcome, str):
            assert parent
            self._tried.append((None, Candidate(title, number, problem=outcome)))
            return _Trial(parent.problem, -math.inf, parent.parameter_count, step, parent)
        problem, value, count = outcome
        count += self._chosen_transforms(problem.study)
        trial = _Trial(problem, value, count, step, parent)
        doubt = "Its gain rests on a few extreme values." * trial.doubtful
        self._tried.append((trial, Candidate(title, number, float(value), count, problem=doubt)))
        return trial

    def _chosen_transforms(self, study: Study) -> int:
        """Each is an estimated λ, although it is rounded to a rung of the ladder."""
        pairs = zip(self._whole.transforms, study.transforms, strict=True)
        return sum(given is None and chosen is not None for given, chosen in pairs)

    def _reporting(self, problem: FitProblem, title: str) -> FitProblem:
        return dataclasses.replace(problem, progress=functools.partial(self._report, title=title))

    def _report(self, done: Progress, title: str = "") -> None:
        """Report the evaluations of all fits as one course. Those of a part are not comparable."""
        self._evaluations += 1
        if done.objective is not None and (self._part is self._whole or not title):
            self._highest = max(done.objective, self._highest or -math.inf)
        stage = f"Trying {title}" if title else done.stage
        self._progress(Progress(stage, self._evaluations, self._highest))


def _reason(trial: _Trial) -> str:
    assert trial.step and trial.parent
    title, more = trial.step.title, trial.parameter_count - trial.parent.parameter_count
    return (
        f"{title[0].upper()}{title[1:]} gained "
        f"{trial.gain:.1f} in log-likelihood, for {more} "
        f"more parameter{'s' * (more != 1)}: {trial.step.meaning}."
    )
