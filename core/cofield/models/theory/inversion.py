"""Densities from the characteristic function φ.

log φ is costly but smooth in log |u|, so it is computed at few points and interpolated.
"""

import functools
import math

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline

from cofield.arrays import Complexes, Floats
from cofield.errors import CofieldError
from cofield.models.theory.marginal_law import MarginalLaw

_VANISHED = -20.0
"""A value of log |φ| beyond which nothing is left to integrate."""
_MOST_FREQUENCIES = 2**16
_OVERSAMPLING = 4

_NARROW_BODY = 0.5
"""A body this much narrower than the standard deviation has long, thin tails."""
_JOINT_RADII = 12
_PROBES = 10 ** np.arange(0, 9.1, 0.5)
"""The frequencies at which `_body` looks at φ."""
_LOG_PROBES = np.log(_PROBES)
_LOG_DECAYS = np.log([0.5, -_VANISHED])


def density(law: MarginalLaw, field: int, x: Floats, resolution: float) -> Floats:
    """The marginal density of `field` at `x`."""
    sd = law.sd[field]
    if not law.noise.groups:
        return np.asarray(np.exp(-0.5 * (x / sd) ** 2) / (sd * math.sqrt(2 * math.pi)))
    direction = np.eye(len(law.sd))[field] / sd
    width, centre, vanishes = _body(law, direction)
    highest = min(vanishes, 2 * math.pi * sd / resolution) if resolution > 0 else vanishes
    highest = max(highest, 8 / width)

    last = math.ceil(8 * math.log10(1e4 * width * highest)) - 1
    log_ends = math.log(1e-4 / width), math.log(highest)
    u = np.exp(log_ends[0] + (log_ends[1] - log_ends[0]) / last * np.arange(last + 1))
    exponents = law.log_characteristic(u[:, None] * direction, neglect=1e-7)
    basis = _quintic_basis(len(u))
    smooth = BSpline.construct_fast(basis.t, basis.c @ (exponents / _growth(u * width)), basis.k)

    # Lengthen the period until the tails that wrap around it no longer matter.
    period = 64 * width
    while True:
        step = 2 * math.pi / period
        count = min(fft.next_fast_len(math.ceil(highest / step)), _MOST_FREQUENCIES)
        u = step * np.arange(1, count)
        place = np.interp(np.log(u), log_ends, [0, last])
        exponents = smooth(place) * _growth(u * width)
        exponents.imag -= u * centre
        if u[-1] < vanishes - 2 * step:  # cutting φ off abruptly would make the density ring
            exponents.real -= 20 * (u / u[-1]) ** 8
        size = 2 * _OVERSAMPLING * count
        spectrum = np.full(count, size / period, np.complex128)
        # Dividing by the cubic B-spline's response gives the spline's coefficients at once.
        spectrum[1:] *= np.exp(exponents.conj()) * (3 / (2 + np.cos(u * (period / size))))
        values = fft.irfft(spectrum, size)
        if abs(values[size // 2]) < 1e-7 * values.max() or 4 * count > _MOST_FREQUENCIES:
            break
        period *= 4

    position = (x.ravel() / sd - centre) / period
    inside = np.abs(position) < 0.5
    result = np.zeros(position.shape)
    result[inside] = ndimage.map_coordinates(
        values, [position[inside] * size], mode="grid-wrap", prefilter=False
    )
    return np.asarray(np.maximum(result, 0).reshape(x.shape) / sd)


def joint_density(
    law: MarginalLaw, fields: tuple[int, int], x: Floats, y: Floats, shear: float
) -> Floats:
    """The density of two fields at (x, y + `shear` x), on the grid `y` × `x`.

    It is inverted in coordinates (a, b) = W (x, y) that are uncorrelated and about as wide as
    the body of the law. A peak much narrower than that body is smoothed.
    """
    sd_x, sd_y = law.sd[list(fields)]
    correlation = law.covariance[fields] / (sd_x * sd_y)
    if 1 - correlation**2 < 1e-10:
        raise CofieldError(
            f"Fields {fields[0] + 1} and {fields[1] + 1} are perfectly correlated, so they have "
            "no joint density. Weaken their dependence to see one."
        )
    residual = math.sqrt(1 - correlation**2)
    whiten = np.array([[1 / sd_x, 0], [-correlation / (residual * sd_x), 1 / (residual * sd_y)]])
    if not law.noise.groups:
        a, b = whiten[0, 0] * x, whiten[1] @ [1, shear] * x + whiten[1, 1] * y[:, None]
        return np.asarray(np.exp(-(a**2 + b**2) / 2) * np.linalg.det(whiten) / (2 * math.pi))

    embed = np.eye(len(law.sd))[list(fields)]
    widths, centres, _ = np.array([_body(law, row) for row in whiten @ embed]).T
    whiten /= widths[:, None]
    centres /= widths
    plane = _half_plane(26, 64, 32) if widths.min() > _NARROW_BODY else _half_plane(70, 128, 96)
    u_a, u_b = plane.u_a, plane.u_b
    spectrum = plane.characteristic(law, whiten @ embed)
    spectrum[:, 1:] *= 2

    # b is linear in x and y, so the two sums stay separable on the requested grid.
    a, b_of_x, b_of_y = whiten[0, 0] * x, whiten[1] @ [1, shear] * x, whiten[1, 1] * y
    over_a = (plane.waves(a, u_a) @ spectrum) * plane.waves(b_of_x, u_b)
    sums = (plane.waves(b_of_y, u_b) @ over_a.T).real.astype(np.float64)
    values = sums * (whiten[0, 0] * whiten[1, 1] / plane.period**2)
    offset = np.maximum(np.abs(a - centres[0]), np.abs(b_of_x + b_of_y[:, None] - centres[1]))
    return np.where(offset < plane.period / 2, np.maximum(values, 0), 0)


def _body(law: MarginalLaw, direction: Floats) -> tuple[float, float, float]:
    """Width and centre of the bulk of `direction`·x, and the frequency where φ vanishes.

    `direction`·x has unit variance. The width is 1 for a Gaussian and less for heavy tails.
    """
    exponents = law.log_characteristic(_PROBES[:, None] * direction, neglect=1e-3)
    decay = np.log(np.maximum.accumulate(np.maximum(-exponents.real, 1e-300)))
    halfway, highest = np.interp(_LOG_DECAYS, decay, _LOG_PROBES)
    centre = np.interp(halfway, _LOG_PROBES, exponents.imag / _PROBES)
    return math.exp(-halfway), float(centre), math.exp(highest)


class _HalfPlane:
    """A fixed grid of frequencies (u_a, u_b ≥ 0), filled in from a small polar table.

    Single precision is enough here, as the table's own error is far larger.
    """

    def __init__(self, period: float, frequencies: int, ray_count: int) -> None:
        self.period = period
        self.u_a = np.arange(-frequencies, frequencies + 1) * (2 * math.pi / period)
        self.u_b = self.u_a[frequencies:]
        reach = self.u_b[-1]
        angles = np.linspace(0, 2 * math.pi, 2 * ray_count + 1)
        self._radii = np.geomspace(self.u_b[1], 1.5 * reach, _JOINT_RADII)
        rays = np.column_stack([np.cos(angles), np.sin(angles)])[:ray_count]
        self._points = (rays[:, None, :] * self._radii[:, None]).reshape(-1, 2)

        # Splines refine the table, so that linear interpolation in it is enough.
        fine_angles = np.linspace(0, math.pi, 8 * ray_count)
        fine_radii = np.log(np.geomspace(self._radii[0], self._radii[-1], 64))
        closed = np.eye(2 * ray_count)[np.arange(len(angles)) % (2 * ray_count)]
        around = CubicSpline(angles, closed, bc_type="periodic")(fine_angles)
        along = make_interp_spline(np.log(self._radii), np.eye(_JOINT_RADII), k=5)(fine_radii)
        # The opposite rays hold the conjugates, so real and imaginary parts have a matrix each.
        own, opposite = np.split(around, 2, axis=1)
        self._around = np.array([own + opposite, own - opposite], np.float32)
        self._along = (along / _growth(self._radii)).T.astype(np.float32)
        radius = np.hypot(self.u_a[:, None], self.u_b)
        position = [
            np.interp(
                np.arctan2(self.u_b, self.u_a[:, None]), fine_angles, np.arange(8 * ray_count)
            ),
            np.interp(np.log(np.maximum(radius, self._radii[0])), fine_radii, np.arange(64)),
        ]
        self._fill = _bilinear(np.array(position), (len(fine_angles), len(fine_radii)))
        self._growth = _growth(radius).astype(np.float32).ravel()
        self._outwards = ((radius / reach) ** 2).astype(np.float32).ravel()
        self._edge = np.flatnonzero(self._outwards > 0.8)

    def characteristic(self, law: MarginalLaw, basis: Floats) -> Complexes:
        """φ(u_a basis[0] + u_b basis[1]), tapered at the edge of the grid."""
        table = law.log_characteristic(self._points @ basis, neglect=1e-3).reshape(-1, _JOINT_RADII)
        fine = self._around @ np.array([table.real, table.imag], np.float32) @ self._along
        decay, phase = (self._fill @ part.ravel() * self._growth for part in fine)
        # Cutting φ off abruptly would make the density ring. The more of it is left at the edge,
        # the more Gaussian the taper, which smooths more but cannot ring.
        left = min(1.0, 5 * math.exp(decay.take(self._edge).max()))
        decay -= 8 * self._outwards * (left + (1 - left) * self._outwards)
        size = np.exp(np.maximum(decay, 2 * _VANISHED))  # subnormal numbers are slow
        return np.asarray(size * _unit(phase)).reshape(len(self.u_a), -1)

    def waves(self, x: Floats, u: Floats) -> Complexes:
        """exp(−i x u), for frequencies `u` of this grid."""
        within = x - self.period * np.rint(x / self.period)
        return _unit(within.astype(np.float32)[:, None] * -u.astype(np.float32))


_half_plane = functools.cache(_HalfPlane)


@functools.cache
def _quintic_basis(count: int) -> BSpline:
    """The splines that are 1 at one of 0, …, `count` − 1, and 0 at the others."""
    return make_interp_spline(np.arange(count), np.eye(count), k=5)


def _bilinear(indices: Floats, shape: tuple[int, int]) -> sparse.csr_array:
    """Interpolates a flattened table of `shape` at fractional `indices`, of shape (2, …)."""
    at = indices.reshape(2, -1)
    corner = np.minimum(at.astype(int), np.array(shape)[:, None] - 2)
    steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, :, None]
    weights = (1 - np.abs(at - corner - steps)).prod(axis=1)
    entries = np.array([shape[1], 1]) @ (corner + steps)
    points = np.tile(np.arange(at.shape[1]), 4)
    size = at.shape[1], math.prod(shape)
    places = points.astype(np.int32), entries.ravel().astype(np.int32)
    return sparse.csr_array((weights.ravel(), places), size, np.float32)


def _growth(u: Floats) -> Floats:
    """Grows as log φ does: like u² near zero, and like u beyond."""
    return u * u / (1 + u)


def _unit(phase: Floats) -> Complexes:
    """exp(i phase) in single precision. NumPy's complex exponential is ten times as slow."""
    values = np.empty(phase.shape, np.complex64)
    values.real, values.imag = np.cos(phase), np.sin(phase)
    return values
