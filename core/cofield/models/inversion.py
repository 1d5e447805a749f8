"""Densities from the characteristic function φ.

log φ is costly but smooth in log |u|, so it is computed at few points and interpolated.
"""

import math

import numpy as np
from scipy import fft, ndimage
from scipy.interpolate import CubicSpline, make_interp_spline

from cofield.arrays import Complexes, Floats
from cofield.errors import CofieldError
from cofield.models.point_law import PointLaw

_VANISHED = -20.0
"""A value of log |φ| beyond which nothing is left to integrate."""
_MOST_FREQUENCIES = 2**16
_OVERSAMPLING = 4

_JOINT_PERIOD = 26.0
_JOINT_FREQUENCIES = 64
_JOINT_RAYS = 40
_JOINT_RADII = 12


def density(law: PointLaw, field: int, x: Floats) -> Floats:
    """The marginal density of `field` at `x`."""
    sd = law.sd[field]
    if not law.noise.groups:
        return np.asarray(np.exp(-0.5 * (x / sd) ** 2) / (sd * math.sqrt(2 * math.pi)))
    direction = np.eye(len(law.sd))[field] / sd
    width, centre, highest = _body(law, direction)

    u = np.geomspace(1e-4 / width, highest, math.ceil(8 * math.log10(1e4 * width * highest)))
    exponents = law.log_characteristic(np.outer(u, direction), neglect=1e-7)
    smooth = make_interp_spline(np.log(u), exponents / _growth(u * width), k=5)

    # Lengthen the period until the tails that wrap around it no longer matter.
    period = 64 * width
    while True:
        step = 2 * math.pi / period
        count = min(fft.next_fast_len(math.ceil(highest / step)), _MOST_FREQUENCIES)
        u = step * np.arange(1, count)
        spectrum = np.exp(smooth(np.log(u)) * _growth(u * width) - 1j * u * centre)
        size = 2 * _OVERSAMPLING * count
        values = fft.irfft(np.r_[1, spectrum.conj()], size) * size / period
        if abs(values[size // 2]) < 1e-7 * values.max() or 4 * count > _MOST_FREQUENCIES:
            break
        period *= 4

    position = (x.ravel() / sd - centre) / period
    inside = np.abs(position) < 0.5
    result = np.zeros(position.shape)
    result[inside] = ndimage.map_coordinates(values, [position[inside] * size], mode="grid-wrap")
    return np.asarray(np.maximum(result, 0).reshape(x.shape) / sd)


def joint_density(
    law: PointLaw, fields: tuple[int, int], x: Floats, y: Floats, shear: float
) -> Floats:
    """The density of two fields at (x, y + `shear` x), on the grid `y` × `x`.

    It is inverted in coordinates (a, b) = W (x, y) that are uncorrelated and about as wide as
    the body of the law. A peak narrower than a tenth of that body is smoothed.
    """
    sd_x, sd_y = law.sd[list(fields)]
    correlation = law.covariance[fields] / (sd_x * sd_y)
    if 1 - correlation**2 < 1e-10:
        raise CofieldError(
            f"Fields {fields[0] + 1} and {fields[1] + 1} are perfectly correlated, "
            "so they have no joint density."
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
    step = 2 * math.pi / _JOINT_PERIOD
    u_a = step * np.arange(-_JOINT_FREQUENCIES, _JOINT_FREQUENCIES + 1)
    u_b = u_a[_JOINT_FREQUENCIES:]
    spectrum = _on_half_plane(law, whiten @ embed, u_a, u_b)
    spectrum[:, 1:] *= 2

    # b is linear in x and y, so the two sums stay separable on the requested grid.
    a, b_of_x, b_of_y = whiten[0, 0] * x, whiten[1] @ [1, shear] * x, whiten[1, 1] * y
    over_a = (_waves(a, u_a) @ spectrum) * _waves(b_of_x, u_b)
    values = (_waves(b_of_y, u_b) @ over_a.T).real * np.linalg.det(whiten) / _JOINT_PERIOD**2
    offset = np.maximum(np.abs(a - centres[0]), np.abs(b_of_x + b_of_y[:, None] - centres[1]))
    return np.where(offset < _JOINT_PERIOD / 2, np.maximum(values, 0), 0)


def _body(law: PointLaw, direction: Floats) -> tuple[float, float, float]:
    """Width and centre of the bulk of `direction`·x, and the frequency where φ vanishes.

    `direction`·x has unit variance. The width is 1 for a Gaussian and less for heavy tails.
    """
    u = np.geomspace(1, 1e9, 19)
    exponents = law.log_characteristic(np.outer(u, direction), neglect=1e-3)
    decay = np.log(np.maximum.accumulate(np.maximum(-exponents.real, 1e-300)))
    halfway, highest = np.exp(np.interp(np.log([0.5, -_VANISHED]), decay, np.log(u)))
    centre = np.interp(np.log(halfway), np.log(u), exponents.imag / u)
    return float(1 / halfway), float(centre), float(highest)


def _on_half_plane(law: PointLaw, basis: Floats, u_a: Floats, u_b: Floats) -> Complexes:
    """φ(u_a basis[0] + u_b basis[1]), tapered at the edge of the grid, from a polar table."""
    reach = u_b[-1]
    angles = np.arange(_JOINT_RAYS) * math.pi / _JOINT_RAYS
    radii = np.geomspace(u_b[1] / 2, 1.5 * reach, _JOINT_RADII)
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ basis
    points = (rays[:, None, :] * radii[:, None]).reshape(-1, basis.shape[1])
    table = law.log_characteristic(points, neglect=1e-4).reshape(_JOINT_RAYS, _JOINT_RADII)
    table = np.vstack([table, table.conj()]) / _growth(radii)

    # Refine the table with splines, so that linear interpolation in it is enough.
    angles = np.linspace(0, 2 * math.pi, len(table) + 1)
    around = CubicSpline(angles, np.vstack([table, table[:1]]), bc_type="periodic")
    table = around(np.linspace(0, math.pi, 256))
    log_radii = np.linspace(*np.log(radii[[0, -1]]), 128)
    table = make_interp_spline(np.log(radii), table, k=5, axis=1)(log_radii)

    radius = np.hypot(u_a[:, None], u_b)
    position = [
        np.arctan2(u_b, u_a[:, None]) * (len(table) - 1) / math.pi,
        (np.log(np.maximum(radius, radii[0])) - log_radii[0]) / (log_radii[1] - log_radii[0]),
    ]
    exponents = ndimage.map_coordinates(table, position, order=1, mode="nearest") * _growth(radius)
    # Cutting φ off abruptly would make the density ring.
    fourth_power = ((radius / reach) ** 2) ** 2
    return np.asarray(np.exp(exponents - 8 * fourth_power))


def _growth(u: Floats) -> Floats:
    """Grows as log φ does: like u² near zero, and like u beyond."""
    return u * u / (1 + u)


def _waves(x: Floats, u: Floats) -> Complexes:
    return np.exp(-1j * np.outer(x, u))
