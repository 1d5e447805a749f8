"""Small awkward data, and their analysis by the textbook formulas."""

import functools

import numpy as np
from scipy import stats
from scipy.linalg import block_diag

import cofield

SIZE = 30


def awkward_data(p=2, d=2, seed=0, lonlat=False, errors=None):
    """Three replicates, of which two share their sites; a covariate, gaps and a repeated site."""
    random = np.random.default_rng(seed)
    own, shared = (random.uniform(0, SIZE, (n, d)) for n in (13, 11))
    own[1] = own[0]
    sites = np.vstack([own, shared, shared])
    values = random.normal(5, 1, (len(sites), p))
    values[[2, 5, 14, 25], 0] = values[[3, 7, 8], -1] = np.nan
    return cofield.Observations(
        sites * [12, 5] - [0, 75] if lonlat else sites,
        values,
        lonlat=lonlat,
        covariates={"height": random.normal(100, 20, len(sites))},
        replicates=np.repeat(["b", "a", "c"], [13, 11, 11]),
        errors=errors,
    )


def stationary_covariance(model):
    covariance = functools.cache(model.covariance)

    def between(field_a, sites_a, field_b, sites_b):
        matrix = np.empty((len(field_a), len(field_b)))
        for a, b in np.ndindex(matrix.shape):
            lag = np.r_[sites_b[b] - sites_a[a], 0]
            length = lag[0] if model.d == 1 else np.hypot(*lag[:2])
            matrix[a, b] = covariance(length, np.arctan2(lag[1], lag[0]))[field_a[a], field_b[b]]
        return matrix

    return between


def mesh_covariance(at_nodes, mesh):
    """`at_nodes` is indexed [i, a, j, b]."""

    def between(field_a, sites_a, field_b, sites_b):
        a, b = (mesh.projector(sites).toarray() for sites in (sites_a, sites_b))
        return np.einsum("ma,iajb,nb->imjn", a, at_nodes, b, optimize=True)[
            field_a[:, None], np.arange(len(a))[:, None], field_b, np.arange(len(b))
        ]

    return between


def error_covariance(data, nuggets, correlation=0):
    """Values from one row of the table have correlated errors."""
    matrix = np.zeros((data.p, data.p))
    matrix[np.tril_indices(data.p, -1)] = correlation
    matrix = (np.eye(data.p) + matrix + matrix.T) * np.outer(nuggets, nuggets)
    shared = matrix[np.ix_(data.field, data.field)] * np.equal.outer(data.rows, data.rows)
    return shared + np.diag(data.errors**2)


class BruteForce:
    """A level for each variable and replicate, and a slope for each variable."""

    def __init__(self, data, between, nuggets, correlation=0):
        self.data, self.between = data, between
        whole_row = cofield.Observations([0], [np.arange(data.p)])
        self.within_a_row = error_covariance(whole_row, nuggets, correlation)
        parts = [(data.field[span], data.sites[span]) for span in data.spans]
        self.covariance = block_diag(*(between(*part, *part) for part in parts))
        self.covariance += error_covariance(data, nuggets, correlation)
        self.design = self.rows(data.field, data.replicate, data.covariates[:, 0])
        weighted = np.linalg.solve(self.covariance, self.design)
        self.beta = np.linalg.solve(self.design.T @ weighted, weighted.T @ data.value)
        self.log_likelihood = stats.multivariate_normal(
            self.design @ self.beta, self.covariance
        ).logpdf(data.value)

    def rows(self, field, replicate, height):
        p = self.data.p
        return np.hstack([np.eye(3 * p)[3 * field + replicate], np.eye(p)[field] * height[:, None]])

    def predict(self, sites, height, replicate, rows=None):
        """Mean and covariance, field by field, from the bordered system of universal cokriging.

        With `rows`, of shape (p, sites), they are those of measurements in these rows of the table.
        """
        data, span = self.data, self.data.spans[replicate]
        field, points = np.repeat(np.arange(data.p), len(sites)), np.tile(sites, (data.p, 1))
        across = np.zeros((len(data), len(field)))
        across[span] = self.between(data.field[span], data.sites[span], field, points)
        prior = self.between(field, points, field, points)
        if rows is not None:
            rows, errors = np.ravel(rows), self.within_a_row[:, field]
            across += errors[data.field] * np.equal.outer(data.rows, rows)
            prior += errors[field] * np.equal.outer(rows, rows)
        wanted = np.vstack([across, self.rows(field, replicate, np.tile(height, data.p)).T])
        corner = np.zeros((self.design.shape[1],) * 2)
        weights = np.linalg.solve(
            np.block([[self.covariance, self.design], [self.design.T, corner]]), wanted
        )
        return data.value @ weights[: len(data)], prior - wanted.T @ weights

    def leave_out(self, by):
        data, residuals = self.data, self.data.value - self.design @ self.beta
        found = []
        for n in range(len(data)):
            here = (data.sites == data.sites[n]).all(axis=1) & (data.replicate == data.replicate[n])
            rest = ~here if by == "site" else np.arange(len(data)) != n
            weights = np.linalg.solve(self.covariance[np.ix_(rest, rest)], self.covariance[rest, n])
            variance = self.covariance[n, n] - weights @ self.covariance[rest, n]
            found.append((self.design[n] @ self.beta + weights @ residuals[rest], variance**0.5))
        return np.transpose(found)
