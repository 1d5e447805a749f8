"""Recomputes reference_values.json from the formulas, with NumPy and SciPy and no cofield code.

The file holds stationary values for 21 models, found by quadrature with no mesh. They are written
to eight digits and are good to about six. The program that first wrote them is not in this
repository, so this one was written apart from it, as a check. It changes nothing, and prints the
largest difference in each quantity, with the worst last:

    python -m tests.reference_values
"""

import itertools
import json
from pathlib import Path

import numpy as np
from scipy import integrate, special

REFERENCE = json.loads(Path(__file__).with_suffix(".json").read_text())
INPUTS = {"model", "lags", "wavenumbers", "x", "u"}
"""The keys of a case that say what is computed. All others are results."""


def gauss_rule(edges):
    """Gauss–Legendre nodes and weights, with a row for each panel between two edges."""
    nodes, weights = special.roots_legendre(16)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + nodes), half * weights


def radial_rule(d, least, most):
    """Radii, and weights that integrate a function of the radius over the line or the plane."""
    r, weights = map(np.ravel, gauss_rule(np.geomspace(least, most, 50)))
    return r, weights * (2 if d == 1 else 2 * np.pi * r)


def fourier(f, d, lag):
    """∫ f(|k|) exp(i k·h) dk for |h| = lag, where f gives a matrix for each wavenumber."""
    if lag == 0:
        k, weights = radial_rule(d, 1e-12, 1e9)
        return np.tensordot(weights, f(k), 1)
    zeros = np.pi * (np.arange(40) + 0.5) if d == 1 else special.jn_zeros(0, 40)
    k, weights = gauss_rule(np.r_[0, np.geomspace(1e-12, 1, 30), zeros] / lag)
    weights *= 2 * np.cos(k * lag) if d == 1 else 2 * np.pi * k * special.j0(k * lag)
    sums = np.einsum("an,anij->aij", weights, f(k)).cumsum(axis=0)
    # The last partial sums alternate about the limit, which Euler's binomial mean finds.
    return np.tensordot(special.binom(15, np.arange(16)) / 2**15, sums[-16:], 1)


def mixing(model):
    """R = D(θ, ρ)⁻¹, of Bolin and Wallin (2020, eq. 6 and 7)."""
    p = len(model["kappa"])
    lower, rotation = np.eye(p), np.eye(p)
    rhos, thetas = (model.get(key, itertools.repeat(0)) for key in ("rho", "theta"))
    for (i, j), rho, theta in zip(itertools.combinations(range(p), 2), rhos, thetas, strict=False):
        lower[j, i], turn = rho, np.eye(p)
        turn[[i, i, j, j], [i, j, i, j]] = (
            np.cos(theta),
            -np.sin(theta),
            np.sin(theta),
            np.cos(theta),
        )
        rotation = rotation @ turn
    return lower / np.linalg.norm(lower, axis=1, keepdims=True) @ rotation.T


def transfer(model, k):
    """F(k), the matrix from the noises to the fields in an SPDE model."""
    d, squared = model["d"], np.asarray(k)[..., None] ** 2
    kappa, alpha = np.array(model["kappa"]), np.array(model["alpha"])
    if model["family"] == "system":
        operator = model["b"] * (kappa**2 + squared[..., None]) ** (alpha / 2)
        filters = (np.square(model["noise_kappa"]) + squared) ** -np.divide(model["noise_alpha"], 2)
        return np.linalg.solve(operator, filters[..., None] * mixing(model))
    nu = alpha - d / 2
    variance = special.gamma(nu) / special.gamma(alpha) / (4 * np.pi) ** (d / 2) / kappa ** (2 * nu)
    filters = model["sigma"] / np.sqrt(variance) * (kappa**2 + squared) ** (-alpha / 2)
    return filters[..., None] * mixing(model)


def gaussian_values(case):
    model = case["model"]

    def spectrum(k):
        f = transfer(model, k)
        return f @ f.swapaxes(-1, -2) / (2 * np.pi) ** model["d"]

    colocated = fourier(spectrum, model["d"], 0)
    sd = np.sqrt(np.diag(colocated))
    return {
        "spectrum": spectrum(case.get("wavenumbers", [])),
        "covariance": [fourier(spectrum, model["d"], lag) for lag in case["lags"]],
        "sd": sd,
        "colocated_correlation": colocated / np.outer(sd, sd),
        "dependence_matrix": np.linalg.inv(mixing(model)),
    }


def nig_values(case):
    """The marginal laws, from the kernels by which each noise reaches each field."""
    model = case["model"]
    d, mu, eta = model["d"], np.array(model["mu"]), np.array(model["eta"])
    radii, volumes = radial_rule(d, 1e-9, 30 / min(k for k in np.ravel(model["kappa"]) if k))
    kernels = np.array([fourier(lambda k: transfer(model, k), d, r) for r in radii])
    kernels /= (2 * np.pi) ** d

    def total(term, u):
        """Sums term(a, s, η) over the independent variances v: each adds a (v − 1) + √(s v) z."""
        reach = np.einsum("i,rik->rk", u, kernels)
        a, s, weights, shape = mu * reach, reach**2, volumes, eta
        if model["noise"] in ("G1", "G2"):  # one variance for all places
            a, s, weights = volumes[None] @ a, volumes[None] @ s, np.ones(1)
        if model["noise"] in ("G1", "G3"):  # one variance for all noises
            a, s, shape = a.sum(axis=1), s.sum(axis=1), eta[0]
        return np.sum(weights @ term(a, s, shape))

    def characteristic(u):
        return np.exp(total(lambda a, s, e: -1j * a + e - np.sqrt(e * (e - 2j * a + s)), u))

    def moments(unit):
        second = total(lambda a, s, e: s + a**2 / e, unit)
        third = total(lambda a, s, e: 3 * a * s / e + 3 * a**3 / e**2, unit)
        fourth = total(lambda a, s, e: 3 * s**2 / e + 18 * a**2 * s / e**2 + 15 * a**4 / e**3, unit)
        return second**0.5, third / second**1.5, fourth / second**2

    def density(unit):
        def wave(t):
            return (characteristic(t * unit) * np.exp(-1j * t * np.array(case["x"]))).real

        return integrate.quad_vec(wave, 0, 100, epsrel=1e-9)[0] / np.pi

    return {
        "moments": [moments(unit) for unit in np.eye(len(mu))],
        "density": [density(unit) for unit in np.eye(len(mu))],
        "characteristic_function": [[z.real, z.imag] for z in map(characteristic, case["u"])],
    }


def conditional_values(case):
    """Two fields on a line, with one bisquare link (Cressie and Zammit-Mangion 2016)."""
    model = case["model"]
    (link,) = model["links"]
    offsets, weights = map(np.ravel, gauss_rule(np.linspace(-link["r"], link["r"], 41)))
    weights = weights * link["A"] * (1 - (offsets / link["r"]) ** 2) ** 2
    offsets = offsets + link["shift"]

    def matern(field, lag):
        sigma, kappa, nu = (model[key][field] for key in ("sigma", "kappa", "nu"))
        x = np.maximum(kappa * np.abs(lag), 1e-12)
        return sigma**2 * 2 ** (1 - nu) / special.gamma(nu) * x**nu * special.kv(nu, x)

    def covariance(lag):
        inherited = weights @ matern(0, lag + offsets - offsets[:, None]) @ weights
        return [
            [matern(0, lag), weights @ matern(0, lag + offsets)],
            [weights @ matern(0, lag - offsets), inherited + matern(1, lag)],
        ]

    return {"covariance": [covariance(lag) for lag in case["lags"]]}


def differences(case):
    """For each result of a case, the largest difference of an entry, relative to that entry."""
    if case["model"]["family"] == "conditional":
        found = conditional_values(case)
    else:
        found = nig_values(case) if "moments" in case else gaussian_values(case)
    stored = {key: value for key, value in case.items() if key not in INPUTS}
    if "moments" in stored:
        stored["moments"] = [list(field.values()) for field in stored["moments"]]
    return {
        key: np.max(np.abs(np.subtract(found[key], value)) / np.where(value, np.abs(value), 1))
        for key, value in stored.items()
    }


if __name__ == "__main__":
    rows = [
        (size, name, key)
        for name in REFERENCE
        for key, size in differences(REFERENCE[name]).items()
    ]
    for size, name, key in sorted(rows):
        print(f"{size:.1e}  {name}: {key}")
