"""Answers for a complex error that take nothing from remezcli: direct sums, and SciPy's optimisers. fs is 2."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from oracle import along, dense
from scipy.linalg import null_space
from scipy.optimize import linprog, minimize


def profile(value, each, f):
    return np.interp(f, *np.transpose(value["points"])) if isinstance(value, dict) else along(value, each, f)


def wanted(each, f, length, keys):
    delay = each.get("delay", keys.get("delay", (length - 1) / 2))
    phase = np.radians(profile(each.get("phase_deg", 0), each, f)) - np.pi * f * delay
    turn = -1j if keys.get("kind") == "hilbert" else 1
    return profile(each["gain"], each, f) * np.exp(1j * phase) * turn


def waves(f, length):
    return np.exp(-1j * np.pi * np.outer(f, np.arange(length)))


def corners(each):
    curves = [each[key]["points"] for key in ("gain", "phase_deg") if isinstance(each.get(key), dict)]
    return [f for curve in curves for f, _ in curve if each["edges"][0] < f < each["edges"][1]]


def errors(taps, each, keys, per_ripple=128):
    """The frequencies across one band, and the complex error at each."""
    f = np.union1d(dense(*each["edges"], len(taps), per_ripple), corners(each))
    return f, np.polyval(taps[::-1], np.exp(-1j * np.pi * f)) - wanted(each, f, len(taps), keys)


def deviations(taps, bands, keys):
    return np.array([np.abs(errors(taps, each, keys)[1]).max() for each in bands])


def limits_used(taps, bands, keys):
    return max(size / each["deviation"] for size, each in zip(deviations(taps, bands, keys), bands, strict=True))


class Unknowns(NamedTuple):
    """The taps are `fixed` + `basis` @ real unknowns, which keeps their symmetry and the exact points."""

    fixed: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, length, bands, keys):
        basis = np.eye(length)
        if keys.get("complex"):
            basis = np.hstack([basis, 1j * basis])
        elif "delay" not in keys and not any("delay" in each or "phase_deg" in each for each in bands):
            mirror = -1 if keys.get("kind") == "hilbert" else 1
            basis = (basis + mirror * basis[::-1])[:, : (length + (mirror > 0)) // 2]
        if not keys.get("point"):
            return cls(np.zeros(length), basis)
        f = np.array([point["frequency"] for point in keys["point"]])
        owners = [next(each for each in bands if each["edges"][0] <= at <= each["edges"][1]) for at in f]
        gains = np.concatenate([wanted(each, at[None], length, keys) for each, at in zip(owners, f, strict=True)])
        rows = waves(f, length) @ basis
        rows, gains = np.vstack([rows.real, rows.imag]), np.append(gains.real, gains.imag)
        return cls(basis @ np.linalg.lstsq(rows, gains, rcond=1e-10)[0], basis @ null_space(rows, rcond=1e-10))

    def error_map(self, each, f, keys):
        """A matrix and a vector: the error at these frequencies is matrix @ unknowns + vector."""
        table = waves(f, len(self.fixed))
        return table @ self.basis, table @ self.fixed - wanted(each, f, len(self.fixed), keys)


def least_peak(length, bands, keys, within=5e-4, enough=np.inf):
    """Bracket the least weighted error on a dense grid by linear programs, cutting each disc with more tangents.

    Beside weights, a band with a deviation is held within it. The lower end is a proof, and is returned at once when
    it passes `enough`.
    """
    unknowns, has_weights = Unknowns.of(length, bands, keys), any("weight" in each for each in bands)
    rows, offsets, held = [], [], []
    for each in bands:
        f = np.union1d(dense(*each["edges"], length, 64), corners(each))
        matrix, vector = unknowns.error_map(each, f, keys)
        weight = each.get("weight") or 1 / each["deviation"]
        rows, offsets = [*rows, weight * matrix], [*offsets, weight * vector]
        held += [has_weights and "weight" not in each] * len(f)
    rows, offsets, held = np.vstack(rows), np.concatenate(offsets), np.array(held)
    at = np.arange(0, len(held), 12).repeat(3)
    facing = np.resize(np.exp(2j * np.pi * np.arange(3) / 3), len(at))
    for _ in range(60):
        cuts = np.c_[(rows[at] / facing[:, None]).real, held[at] - 1.0]
        cost = np.eye(cuts.shape[1])[-1]
        result = linprog(cost, cuts, held[at] - (offsets[at] / facing).real, bounds=(None, None))
        assert result.success, result.message
        error = rows @ result.x[:-1] + offsets
        used = np.abs(error) / np.where(held, 1, result.fun)
        if used.max() <= 1 + within or result.fun > enough:
            return result.fun, np.abs(error[~held]).max()
        padded = np.pad(used, 1)
        peaks = np.flatnonzero((used >= padded[:-2]) & (used >= padded[2:]) & (used > 1))
        at, facing = np.append(at, peaks), np.append(facing, np.exp(1j * np.angle(error[peaks])))
    raise AssertionError("the oracle did not converge")


def _quadrature(each, length):
    """Gauss-Legendre nodes in each straight piece, and the roots of their weights in the squared error."""
    places, masses = np.polynomial.legendre.leggauss(length + 24)
    cuts = np.unique([*each["edges"], *corners(each)])
    widths = np.diff(cuts)[:, None] / 2
    f = (cuts[:-1, None] + widths * (places + 1)).ravel()
    return f, np.sqrt(widths * masses).ravel() * along(each.get("weight", 1), each, f)


def squared_error(taps, bands, keys):
    total = 0.0
    for each in bands:
        f, roots = _quadrature(each, len(taps))
        total += np.sum(np.abs(roots * (waves(f, len(taps)) @ taps - wanted(each, f, len(taps), keys))) ** 2)
    return total


def least_squares(length, bands, keys):
    """The taps with the least squared error, by QR; with deviations, by SLSQP on a grid that keeps them."""
    unknowns, rows, offsets = Unknowns.of(length, bands, keys), [], []
    for each in bands:
        f, roots = _quadrature(each, length)
        matrix, vector = unknowns.error_map(each, f, keys)
        rows += [part(roots[:, None] * matrix) for part in (np.real, np.imag)]
        offsets += [part(roots * vector) for part in (np.real, np.imag)]
    orthogonal, triangle = np.linalg.qr(np.vstack(rows))
    best = np.linalg.solve(triangle, -orthogonal.T @ np.concatenate(offsets))
    limited = [each for each in bands if "deviation" in each]
    if limited:
        best = _within_limits(best, triangle, unknowns, limited, keys)
    return unknowns.fixed + unknowns.basis @ best


def _within_limits(free, triangle, unknowns, bands, keys):
    """The squared error rises by |triangle @ change|², so the shortest such vector that keeps the limits is sought."""
    directions = np.linalg.inv(triangle) * min(each["deviation"] for each in bands)
    rows, offsets = [], []
    for each in bands:
        matrix, vector = unknowns.error_map(each, dense(*each["edges"], len(unknowns.fixed), 32), keys)
        rows.append(matrix @ directions / each["deviation"])
        offsets.append((matrix @ free + vector) / each["deviation"])
    rows, offsets = np.vstack(rows), np.concatenate(offsets)
    room = {
        "type": "ineq",
        "fun": lambda y: 1 - np.abs(rows @ y + offsets) ** 2,
        "jac": lambda y: -2 * (rows * (rows @ y + offsets).conj()[:, None]).real,
    }
    start, options = np.zeros(len(free)), {"maxiter": 200, "ftol": 1e-10}
    result = minimize(lambda y: y @ y, start, jac=lambda y: 2 * y, constraints=room, method="SLSQP", options=options)
    assert room["fun"](result.x).min() > -1e-6, result.message
    return free + directions @ result.x


@st.composite
def chosen_phases(draw, longest=16):
    """A length, bands with weights, and top-level keys: a passband of any shape and phase, and stopbands beside it."""
    length, is_complex = draw(st.integers(6, longest)), draw(st.booleans())
    keys = {"complex": True} if is_complex else {}
    if not is_complex or draw(st.booleans()):
        keys["delay"] = draw(st.integers(2 * length, 6 * length)) / 10
    low, width = draw(st.integers(-40 if is_complex else 0, 25)) / 100, draw(st.integers(20, 45)) / 100
    curve = {"points": [[-1, 0.8], [low + width / 3, 1.2], [1, 0.9]]}
    passband = {"edges": [low, low + width], "gain": draw(st.sampled_from([1, -2, [1, 0.5], curve])), "weight": 1}
    if low or is_complex:
        phases = [0, 45, -120, [10, -20], {"points": [[-1, 30], [low + width / 2, -10], [1, 20]]}]
        passband["phase_deg"] = draw(st.sampled_from(phases))
    gaps = [draw(st.integers(10, 25)) / 100 for _ in range(2)]
    stopbands = [[-1 if is_complex else 0, low - gaps[0]], [low + width + gaps[1], 1]]
    bands = [passband]
    bands += [
        {"edges": edges, "gain": 0, "weight": draw(st.integers(1, 10))} for edges in stopbands if edges[0] < edges[1]
    ]
    if draw(st.booleans()):
        keys["point"] = [{"frequency": 0.97, "gain": 0}]
    return length, bands, keys
