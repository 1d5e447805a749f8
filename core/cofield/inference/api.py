"""Fitting a model to data, and conditioning one on them."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from concurrent.futures import Executor
from typing import Literal, cast, get_args

from cofield.checks import name_tuple, one_of
from cofield.data import Observations, Study, as_study
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import coupling_parameters, uncoupled
from cofield.inference.fitting.gaussian import fit_gaussian
from cofield.inference.fitting.priors import Prior
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.result import Fit
from cofield.inference.fitting.start import starting_point
from cofield.inference.fitting.structure import restructured
from cofield.inference.orders import start_from
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.prediction.posterior import LEAVE_OUT, LeaveOut, Posterior
from cofield.inference.progress import Report, silent
from cofield.inference.type_g.fitting import fit_type_g
from cofield.inference.type_g.posterior import TypeGPosterior
from cofield.linalg import one_blas_thread
from cofield.models import NUGGET, NUGGET_CORRELATION, Model, Nugget, Vector, as_nugget

NuggetRule = Literal["estimated", "fixed", "corrected"]
NUGGET_RULES: tuple[NuggetRule, ...] = get_args(NuggetRule)


def condition(
    study: Study | Observations,
    model: Model | Fit,
    nuggets: Vector | None = None,
    *,
    nugget_correlation: Vector | float | None = None,
    draws: int = 128,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Posterior:
    """Condition a model on data, for predictions, conditional samples and scores.

    For a Gaussian model this is universal cokriging. With K the covariance of the observations y,
    and k their covariance with a target, the prediction is xᵀβ + kᵀK⁻¹(y − Xβ), where β is the
    generalised least squares estimate. Type G noise uses the Gibbs sampler of Bolin and Wallin
    (2020, section 5).

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are set up as the fit's were if `model` is a fit, and otherwise
        with the defaults of `Study`.
    model : Model or Fit
        A model with one field for each variable, or a fit. A fit finds its variables, covariates
        and transforms in the data by name, as `Fit.study` does, and results are in its order.
    nuggets : sequence of float, shape (p,), optional
        The standard deviations of the measurement errors, in the units of the transformed
        variables. They are required with a model, and default to a fit's own.
    nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on, or one for all. The default is a fit's own, and otherwise 0.
    draws : int, default 128
        The number of Gibbs draws to keep, at least 16. Only type G noise uses it.
    seed : int, default 1
        The seed of the Gibbs sampler.
    executor : concurrent.futures.Executor, optional
        Runs the leave-one-out chains of type G noise. By default threads do, on the machine's
        cores. The results are the same either way.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.

    Returns
    -------
    Posterior
        The distribution of the fields given the data.

    Raises
    ------
    CofieldError
        If the nuggets are missing, or the model does not suit the data or the method.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> posterior = cofield.condition(data, model, [0.3, 0.3])
    >>> posterior.predict([[5, 5], [2, 8], [7, 1]]).mean.shape
    (2, 3)
    """
    study, model, nugget = resolved(study, model, nuggets, nugget_correlation)
    if model.driving_noise.groups:
        return TypeGPosterior(study, model, nugget, draws, seed, executor, progress)
    return GaussianPosterior(study, model, nugget)


def resolved(
    study: Study | Observations,
    model: Model | Fit,
    nuggets: Vector | None,
    nugget_correlation: Vector | float | None,
) -> tuple[Study, Model, Nugget]:
    """Check the first arguments of `condition`, and fill them in from a fit."""
    if isinstance(model, Fit):
        study = model.study(study)
        nuggets = model.nuggets if nuggets is None else nuggets
        if nugget_correlation is None:
            nugget_correlation = model.nugget_correlation
        model = model.model
    study = as_study(study)
    study.check_model(model)
    if nuggets is None:
        raise CofieldError("This needs a fit, or a model and a nugget for each variable.")
    return study, model, as_nugget(nuggets, model.p, nugget_correlation)


def fit(
    study: Study | Observations,
    start: Model | Fit | None = None,
    *,
    noise: Literal["gaussian", "G1", "G2", "G3", "G4"] | None = None,
    nuggets: Vector | None = None,
    nugget_correlation: Vector | float | None = None,
    nugget_rule: NuggetRule = "estimated",
    form: str | None = None,
    scales: int | None = None,
    fixed: Collection[str] = (),
    free: Collection[str] = (),
    tied: Mapping[str, str] | None = None,
    independent: bool = False,
    prior: Prior = None,
    leave_out: LeaveOut | None = None,
    chains: int = 4,
    steps: int = 120,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Fit:
    """Fit a model by maximum likelihood, or find its posterior mode under a prior.

    For Gaussian noise, with K the covariance of the n transformed observations, r their residuals
    from the generalised least squares means, and J the Jacobian of the transforms, it maximises

        log L = −½ (n log 2π + log det K + rᵀ K⁻¹ r) + log J.

    Type G noise is fitted by stochastic gradients (Bolin and Wallin 2020, section 5). Parameters
    have names such as "kappa.2.1" or "nugget.1", and "kappa" names all of that kind. In a
    `Sum`, "scale2.kappa.1" belongs to one part, and a name without a scale to every part.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are studied with the defaults of `Study`.
    start : Model or Fit, optional
        The family to fit, and the starting values. The default is a `MaternSPDE` from
        `starting_point`. A fit gives its estimates and nuggets to the variables of the same names.
        The fit starts from this model, or from it rescaled to the data if that has the higher
        likelihood.
    noise : {"gaussian", "G1", "G2", "G3", "G4"}, optional
        The driving noise. The default is that of `start`.
    nuggets : sequence of float, shape (p,), optional
        The starting or fixed standard deviations of the measurement errors, in the units of the
        transformed variables. By default they come from the variograms.
    nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on, or one for all. It stays at that value unless `free` names
        "nugget_correlation". The default is that of a fit given as `start`, and otherwise 0.
    nugget_rule : {"estimated", "fixed", "corrected"}, default "estimated"
        Whether the nuggets are estimated with the rest, kept at `nuggets`, or found by the bias
        correction of Hu et al. (2013, eq. 60), which needs Gaussian noise.
    form : str, optional
        One of the family's forms, such as "shifted" or "full". The default is that of `start`.
    scales : {1, 2, 3}, optional
        The number of nested scales. With more than one, the fit is a `Sum` of models like `start`,
        from the shortest range to the longest. The default is as many as `start` has.
    fixed : collection of str, default ()
        The parameters to keep at their starting values.
    free : collection of str, default ()
        The parameters to estimate although the family fixes or ties them by default. From any
        start, "anisotropy" frees its ratio and direction, and "alpha" the family's smoothness. The
        parts of a sum share one anisotropy, unless a name such as "scale2.anisotropy" is freed.
    tied : mapping of str to str, optional
        Each key is kept equal to the parameter that it maps to, as in {"kappa.2": "kappa.1"}. By
        default only the family's own ties hold.
    independent : bool, default False
        Whether to fix all dependence between the fields at 0. The nuggets are then independent
        too, unless their correlation is given or freed.
    prior : {"none", "hu", "pc"}, PCPrior or callable, optional
        "hu" is the vague prior of Hu et al. (2013), and "pc" is `PCPrior()`. A callable takes a
        model and the nuggets, and returns a log density. The default is no prior.
    leave_out : {"site", "observation"}, optional
        Adds leave-one-out scores of this kind. By default there are none.
    chains : int, default 4
        The number of stochastic gradient chains for type G noise, from 2 to 64.
    steps : int, default 120
        The steps in each chain, at least 30. Chains that have not converged are extended by as many
        steps, at most twice.
    seed : int, default 1
        The seed of the chains.
    executor : concurrent.futures.Executor, optional
        Runs the chains. By default threads do, on the machine's cores. The results are the same
        either way.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.

    Returns
    -------
    Fit
        The fitted model, with standard errors. Check its `converged` and `notices`.

    Raises
    ------
    CofieldError
        If an option is invalid, the data are too few or constant, or the model does not suit the
        data or the method.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> result = cofield.fit(data, tied={"kappa.2": "kappa.1"})
    >>> result.estimates["kappa.2"].status
    '= kappa.1'
    >>> result.log_likelihood > cofield.condition(data, model, [0.3, 0.3]).log_likelihood
    True
    """
    study = as_study(study)
    rule = one_of("nugget_rule", nugget_rule, NUGGET_RULES)
    by = leave_out and one_of("leave_out", leave_out, LEAVE_OUT)
    if isinstance(start, Fit):
        start, fitted = start_from(start, study)
        nuggets = fitted.sds if nuggets is None else nuggets
        if nugget_correlation is None and not independent:
            nugget_correlation = fitted.correlation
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
        held += tuple(k.within_part.name for k in coupling_parameters(study, model, form))
        model = uncoupled(study, model, form)
        if model.p > 1 and not any(n.startswith(NUGGET_CORRELATION.key) for n in name_tuple(free)):
            held += (NUGGET_CORRELATION.key,)
    problem = FitProblem(
        study=study,
        model=model,
        nugget=as_nugget(typical if nuggets is None else nuggets, model.p, nugget_correlation),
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
        problem = restructured(problem, scales)
        if model.driving_noise.groups:
            found = fit_type_g(problem, chains=chains, steps=steps, seed=seed)
        else:
            found = fit_gaussian(problem)
        if not by:
            return found
        return scored(study, found, by, seed=seed, executor=executor, progress=progress)


def scored(
    study: Study,
    found: Fit,
    by: str,
    *,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Report = silent,
) -> Fit:
    """Return the fit `found` with its leave-one-out scores added."""
    if study.method != found.setup["method"]:
        study = study.replace(method=found.setup["method"])
    posterior = condition(study, found, seed=seed, executor=executor, progress=progress)
    return dataclasses.replace(found, scores=posterior.scores(cast(LeaveOut, by)), left_out=by)
