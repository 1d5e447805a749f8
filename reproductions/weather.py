"""Gaussian models of the Pacific Northwest weather data."""

import numpy as np

import cofield
from benchmarks.timing import print_table, verdict
from cofield_explorer.state.presets import preset_settings
from tests import real_data

PAPER = {"Model 1": -1276.77, "Model 2": -1269.92, "Model 3": -1264.90, "Model 4": -1258.21}
MATERN = {"parsimonious": -1265.76, "shifted": -1260.87, "full": -1265.53}
SPDE = {"ρ = 0": -1276.37, "ρ free": -1265.63}


def conditional(study):
    print("\nConditional models: Cressie and Zammit-Mangion's Tables 2 and 3\n")
    likelihoods, scores, worst, reached = [], [], 0, True
    for name, numbers in real_data.WEATHER_ESTIMATES.items():
        theirs = cofield.condition(study, *real_data.conditional_model(numbers))
        ours = cofield.fit(study, real_data.neutral_start(name))
        reference = real_data.WEATHER_LIKELIHOODS[name]
        reached &= ours.log_likelihood >= reference - 0.05
        values = PAPER[name], reference, theirs.log_likelihood, ours.log_likelihood, ours.aic
        likelihoods.append([name, *(f"{value:.2f}" for value in values)])
        for variable, found in theirs.scores().items():
            pairs = list(
                zip(
                    (found.mae, found.rmse, found.crps),
                    real_data.WEATHER_SCORES[name][variable],
                    strict=True,
                )
            )
            worst = max(worst, *(abs(a / b - 1) for a, b in pairs))
            scores.append([name, variable, *(f"{a:.4g} ({b:g})" for a, b in pairs)])
    print_table(
        ["", "paper", "fine quadrature", "ours, their estimates", "our fit", "its AIC"], likelihoods
    )
    verdict("each fit reaches the fine quadrature's log-likelihood, less 0.05", reached)
    print()
    print_table(["", "", "MAE (paper)", "RMSE (paper)", "CRPS (paper)"], scores)
    verdict(f"the scores are within {worst:.1%} ≤ 2%", worst <= 0.02)


def matern(study):
    print("\nMultivariate Matérn: their Table 2\n")
    start = cofield.MultivariateMatern(sigma=[2, 200], kappa=[0.01, 0.01], nu=[1, 1])
    fits = {form: cofield.fit(study, start, form=form) for form in MATERN}
    rows = [
        [form, f"{MATERN[form]:.2f}", f"{fit.log_likelihood:.2f}", f"{fit.aic:.2f}"]
        for form, fit in fits.items()
    ]
    print_table(["", "paper", "our fit", "its AIC"], rows)
    near = all(fits[form].log_likelihood > MATERN[form] - 0.5 for form in ("parsimonious", "full"))
    verdict("parsimonious and full are within 0.5, or better", near)


def spde(study):
    print("\nmatern_spde with constant means\n")
    rows, met = [], True
    for name, reference in SPDE.items():
        exact = cofield.fit(study, independent=name == "ρ = 0", leave_out="site")
        fine = study.replace(method="mesh", nodes=20_000)
        meshed = cofield.fit(fine, exact.model, nuggets=exact.nuggets, independent=name == "ρ = 0")
        met &= (
            abs(exact.log_likelihood - reference) < 0.01
            and abs(meshed.log_likelihood - reference) < 1
        )
        likelihoods = (
            f"{v:.2f}"
            for v in (reference, exact.log_likelihood, meshed.log_likelihood, exact.model.rho[0])
        )
        rows.append([name, *likelihoods, *(f"{s.median_crps:.3g}" for s in exact.scores.values())])
    print_table(["", "reference", "exact", "20,000 nodes", "ρ", "median CRPS, °C", "Pa"], rows)
    verdict("exact within 0.01, and within 1 on the mesh", met)


def system(study):
    print("\nsystem, pressure first: Hu's Table 8\n")
    theirs = preset_settings("hu-8").model
    start = cofield.System(b=np.eye(2), kappa=np.full((2, 2), 0.01))
    fits = [cofield.fit(study, start, nugget_rule=rule) for rule in ("estimated", "corrected")]
    columns = [(theirs, (81.1, 0.53)), *((fit.model, fit.nuggets) for fit in fits)]
    entries = ((0, 0), (1, 0), (1, 1))
    names = "κ₁₁ κ₂₁ κ₂₂ b₁₁ b₂₁ b₂₂ τ₁ τ₂ sd₁ sd₂ correlation log-likelihood".split()
    values = [
        [
            *(f"{matrix[i][j]:.4g}" for matrix in (model.kappa, model.b) for i, j in entries),
            *(f"{v:.4g}" for v in (*nuggets, *model.sd(), model.correlation()[0, 1])),
            f"{cofield.condition(study, model, nuggets).log_likelihood:.2f}",
        ]
        for model, nuggets in columns
    ]
    print_table(
        ["", "Hu", "maximum likelihood", "bias-corrected nuggets"], zip(names, *values, strict=True)
    )


def main():
    conditional(real_data.weather(mean="zero"))
    matern(real_data.weather(mean="zero"))
    spde(real_data.weather())
    system(real_data.weather(("pressure", "temperature")))
