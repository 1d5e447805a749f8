"""Random valid models of every family and option."""

import numpy as np

from cofield import Conditional, KernelConvolution, MaternSPDE, MultivariateMatern, System


def conditional(rng, d, p):
    links = []
    order = rng.permutation(p) + 1
    for n, child in enumerate(order):
        for parent in order[:n]:
            link = {"parent": parent, "child": child, "kind": "pointwise", "A": rng.normal()}
            if rng.random() < 0.7:
                r = rng.uniform(0.5, 2)
                link |= {
                    "kind": "bisquare",
                    "A": link["A"] / r**d,
                    "r": r,
                    "shift": rng.normal(size=d),
                }
            links.append(link)
    return Conditional(d=d, **_margins(rng, p), nu=rng.uniform(0.8, 3, p), links=links)


def shifted_matern(rng, d, p):
    margins = _margins(rng, p) | {"kappa": [rng.uniform(1, 2)] * p}
    model = MultivariateMatern(
        d=d, **margins, nu=rng.uniform(0.8, 3, p), shift=rng.normal(size=(p, d))
    )
    return model.with_nearest_rho(rng.uniform(-1, 1, len(model.rho)))


def full_matern(rng, d, p):
    nu = rng.uniform(0.8, 3, 2)
    cross = {"cross_kappa": [rng.uniform(1, 2)], "cross_nu": [nu.mean() + rng.uniform(0, 1)]}
    return MultivariateMatern(d=d, **_margins(rng, 2), nu=nu, **cross).with_nearest_rho([-1])


def convolution(rng, d, p):
    kernels = {"weight": rng.normal(size=(p, p)), "width": rng.uniform(0.5, 1, (p, p))}
    noise = {"noise": "G3", "mu": rng.normal(size=p) / 2, "eta": [2] * p}
    return KernelConvolution(d=d, **kernels, shift=rng.normal(size=(p, p, d)) / 2, **noise)


def oscillating(rng, d, p):
    mixing = {"rho": rng.normal(size=p * (p - 1) // 2)}
    margins = _margins(rng, p) | {"kappa": rng.uniform(1.5, 2, p)}
    return MaternSPDE(d=d, **margins, oscillation=rng.uniform(0.4, 0.7, p), **mixing)


def anisotropic(rng, d, p):
    shape = (
        {"anisotropy": rng.uniform(1.5, 2.5), "anisotropy_angle": rng.uniform(0, 3)}
        if d == 2
        else {}
    )
    b = np.eye(p) + np.tril(rng.normal(size=(p, p)), -1)
    noise = {"noise": "G4", "mixing": "gal", "mu": rng.normal(size=p) / 2, "eta": [2] * p}
    return System(d=d, b=b, kappa=rng.uniform(0.9, 1.2, (p, p)), **shape, **noise)


def _margins(rng, p):
    return {"sigma": rng.uniform(0.5, 2, p), "kappa": rng.uniform(1, 2, p)}


MAKERS = conditional, shifted_matern, full_matern, convolution, oscillating, anisotropic
