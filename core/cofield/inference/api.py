"""Fitting a model to data, and conditioning one on them."""

import dataclasses
from collections.abc import Collection, Mapping
from concurrent.futures import Executor

import numpy as np

from cofield.checks import name_tuple, one_of
from cofield.data import Observations, Study, as_study
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import coupling_parameters, uncoupled
from cofield.inference.fitting.gaussian import fit_gaussian
from cofield.inference.fitting.priors import Prior
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.result import Fit
from cofield.inference.fitting.start import starting_point
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.prediction.posterior import LEAVE_OUT, Posterior
from cofield.inference.progress import Report, silent
from cofield.inference.type_g.fitting import fit_type_g
from cofield.inference.type_g.posterior import TypeGPosterior
from cofield.linalg import one_blas_thread
from cofield.models import NUGGET, Model, Vector, checked_nuggets

NUGGET_RULES = ("estimated", "fixed", "corrected")


def condition(
    study: Study | Observations,
    model: Model | Fit,
    nuggets: Vector | None = None,
    *,
    draws: int = 128,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Posterior:
    """The fields given the data, under `model` with these measurement errors (as sds).

    A fit brings its own nuggets, and sets bare observations up as its own were. The other
    arguments are for the Gibbs sampler that type G noise needs.
    """
    if isinstance(model, Fit):
        study = study if isinstance(study, Study) else model.study(study)
        nuggets = model.nuggets if nuggets is None else nuggets
        model = model.model
    study = as_study(study)
    study.check_model(model)
    if nuggets is None:
        raise CofieldError("condition needs a fit, or a model and a nugget for each variable.")
    if model.driving_noise.groups:
        return TypeGPosterior(study, model, nuggets, draws, seed, executor, progress)
    return GaussianPosterior(study, model, nuggets)


def fit(
    study: Study | Observations,
    start: Model | None = None,
    *,
    noise: str | None = None,
    nuggets: Vector | None = None,
    nugget_rule: str = "estimated",
    form: str | None = None,
    fixed: Collection[str] = (),
    free: Collection[str] = (),
    tied: Mapping[str, str] | None = None,
    independent: bool = False,
    prior: Prior = None,
    leave_out: str | None = None,
    chains: int = 4,
    steps: int = 120,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Fit:
    """Maximum likelihood, or the posterior mode under `prior`, in the family of `start`.

    `noise` and `form` overrule those of `start`. Parameters go by names such as "kappa.2.1", or
    "kappa" for all of a kind. `independent` fixes all that joins the fields at 0. `leave_out`,
    "site" or "observation", adds scores. Type G noise is fitted by `chains` chains of `steps`
    stochastic gradient steps, or twice as many if they disagree.
    """
    study = as_study(study)
    rule = one_of("nugget_rule", nugget_rule, NUGGET_RULES)
    leave_out = leave_out and one_of("leave_out", leave_out, LEAVE_OUT)
    suggested, typical = starting_point(study, start)
    if nuggets is None and rule == "fixed":
        raise CofieldError("Fixed nuggets need values: give one for each variable.")
    model = suggested if start is None else start
    if form is not None:
        if not model.forms:
            raise CofieldError(f"The family {model.family} has no forms.")
        model = model.with_form(form := one_of("form", form, model.forms))
    if noise is not None:
        model = model.with_noise(noise)
    held = name_tuple(fixed) if rule == "estimated" else (*name_tuple(fixed), NUGGET.key)
    if independent:
        held += tuple(scalar.name for scalar in coupling_parameters(study, model, form))
        model = uncoupled(study, model, form)
    task = FitProblem(
        study=study,
        model=model,
        nuggets=np.array(checked_nuggets(typical if nuggets is None else nuggets, model.p)),
        nugget_rule=rule,
        form=form,
        fixed=held,
        free=name_tuple(free),
        tied=tied or {},
        prior=prior,
        executor=executor,
        progress=progress,
    )
    with one_blas_thread():
        if model.driving_noise.groups:
            found = fit_type_g(task, chains=chains, steps=steps, seed=seed)
        else:
            found = fit_gaussian(task)
        if not leave_out:
            return found
        return scored(study, found, leave_out, seed=seed, executor=executor, progress=progress)


def scored(
    study: Study,
    found: Fit,
    by: str,
    *,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Fit:
    """With its leave-one-out scores."""
    if study.method != found.setup["method"]:
        study = study.replace(method=found.setup["method"])
    posterior = condition(study, found, seed=seed, executor=executor, progress=progress)
    return dataclasses.replace(found, scores=posterior.scores(by), left_out=by)
