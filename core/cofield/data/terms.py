"""The covariates of one variable, as well-conditioned columns of its design matrix."""

import numpy as np
from scipy.linalg import solve_triangular

from cofield.arrays import Floats, Indices, first_true
from cofield.checks import show
from cofield.data.observations import Observations
from cofield.errors import CofieldError

_COLLINEAR = 1e-7
"""A column adds nothing if its own part is below this share of its variation."""
_ROUNDING = 3e-14
"""The same, as a share of its size."""


class CovariateTerms:
    """A column for each numeric covariate, and treatment contrasts for each factor.

    A factor's reference is the first of the levels at which the variable was observed. Without an
    intercept, the first factor has a column for every level. The columns are then centred, and
    made orthonormal by `rotation`, so that even powers of UTM coordinates can be told apart.

    `intercepts` says which intercept each of the variable's observations has, if there are any.
    """

    def __init__(self, data: Observations, field: int, intercepts: Indices | None) -> None:
        self._data, self._variable = data, data.variables[field]
        own = data.covariates[data.field == field]
        self._observed = {n: np.unique(own[:, n]) for n, each in enumerate(data.levels) if each}
        self._terms: list[tuple[int, int | None]] = []
        """The covariate of each column, and the level that it indicates."""
        for n in range(own.shape[1]):
            if n not in self._observed:
                self._terms.append((n, None))
            else:
                skipped = int(intercepts is not None or n > min(self._observed))
                self._terms += [(n, int(level)) for level in self._observed[n][skipped:]]
        self.names = [
            f"{data.columns.covariates[n]}"
            + ("" if level is None else f" = {data.levels[n][level]}")
            for n, level in self._terms
        ]
        self.centre, self.rotation = np.zeros(len(self.names)), np.eye(len(self.names))
        if self.names:
            raw = self.raw(own)
            self._check(raw, intercepts)
            self.centre = raw.mean(axis=0) * (intercepts is not None)
            triangle = np.linalg.qr(raw - self.centre, mode="r") / np.sqrt(len(raw))
            self.rotation = solve_triangular(triangle, self.rotation)

    def columns(self, covariates: Floats) -> Floats:
        """Return the design's columns for these rows of covariates."""
        return (self.raw(covariates) - self.centre) @ self.rotation

    def unknown_effects(self, covariates: Floats, slopes: Floats, spread: float) -> Floats:
        """Return a column for each level that the variable lacks, with the sd of its effect.

        Such a level is taken to be drawn like the observed ones, whose effects are in `slopes`.
        """
        columns = [np.empty((len(covariates), 0))]
        for n, observed in self._observed.items():
            known = {level: b for (m, level), b in zip(self._terms, slopes, strict=True) if m == n}
            effects = [known.get(level, 0.0) for level in observed]
            count = len(effects)
            sd = np.std(effects, ddof=1) * np.sqrt(1 + 1 / count) if count > 1 else spread
            lacking = np.setdiff1d(np.arange(len(self._data.levels[n])), observed)
            columns.append(sd * (covariates[:, [n]] == lacking))
        return np.hstack(columns)

    @property
    def notices(self) -> list[str]:
        """A notice for each factor with levels at which the variable was not observed."""
        data, found = self._data, []
        for n, observed in self._observed.items():
            if lacking := [text for k, text in enumerate(data.levels[n]) if k not in observed]:
                found.append(
                    f"{show(self._variable)} has no value where "
                    f"{show(data.columns.covariates[n])} is {' or '.join(map(show, lacking))}. It "
                    "is predicted there with the average effect of the other levels, and a wider "
                    "spread. To avoid that, merge the level with a similar one."
                )
        return found

    def raw(self, covariates: Floats) -> Floats:
        """Return the columns on the data's scale. A level that is lacking averages the others."""
        raw = np.empty((len(covariates), len(self._terms)))
        lacking = {n: ~np.isin(covariates[:, n], seen) for n, seen in self._observed.items()}
        for column, (n, level) in zip(raw.T, self._terms, strict=True):
            if level is None:
                column[:] = covariates[:, n]
            else:
                column[:] = (covariates[:, n] == level) + lacking[n] / len(self._observed[n])
        return raw

    def _check(self, raw: Floats, intercepts: Indices | None) -> None:
        left, least = np.zeros((2, raw.shape[1]))
        if len(raw):
            columns = centred = raw - raw.mean(axis=0)
            if intercepts is None:
                columns = raw
            else:
                totals = np.array([np.bincount(intercepts, c)[intercepts] for c in centred.T]).T
                columns = centred - totals / np.bincount(intercepts)[intercepts, None]
            left[: min(raw.shape)] = np.abs(np.diag(np.linalg.qr(columns, mode="r")))
            least = np.linalg.norm(_COLLINEAR * centred, axis=0)
            least += np.linalg.norm(_ROUNDING * raw, axis=0)
        if (n := first_true(left <= least)) is not None:
            raise CofieldError(
                f"The covariate {self.names[n]!r} adds nothing to the mean of {self._variable!r}: "
                "it is constant, or follows from the replicates or the other covariates. Leave it "
                "out."
            )
