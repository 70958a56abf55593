"""Which lengths a spec can have."""

from __future__ import annotations

from math import lcm

from remezcli.model.problem import Basis
from remezcli.spec.model import Place, Spec


def gain_on_forced_zero(spec: Spec, length: int) -> tuple[str, Place, str] | None:
    """The end (DC or Nyquist) where every filter of this length is zero and the spec is not, and the key that asks."""
    if spec.phase == "minimum":
        return None
    for zero in spec.basis(length).forced_zeros:
        end, frequency = ("Nyquist", spec.nyquist) if zero else ("DC", 0.0)
        for band in spec.bands:
            if frequency in band.edges and abs(band.gain_marks(spec.fs)[-1 if zero else 0]) > 1e-14 * spec.largest_gain:
                return end, band.place, "edges"
        for point in spec.points:
            if point.frequency == frequency and point.gain:
                return end, point.place, "gain"
    return None


def shortest_legal(spec: Spec, parity: int) -> int:
    """The least length of this parity (1 for odd) with a term for each exact point, and at least one."""
    basis = spec.basis(parity + 2)
    pinned = sum(point.frequency / spec.fs not in basis.forced_zeros for point in spec.points)
    if spec.factor:
        return 3 + 4 * pinned
    if spec.phase == "minimum":
        least = 1 + 2 * pinned
        return least + (least + parity) % 2
    return basis.length + 2 * (max(1, pinned) - Basis(basis.length, spec.antisymmetric).terms)


def allowed_lengths(spec: Spec, most: int) -> list[range]:
    """One range for each parity that can serve. Within a range the optimal error never rises."""
    ranges = []
    for parity, word in ((1, "odd"), (0, "even")):
        if spec.parity not in ("any", word) or (spec.factor and not parity) or gain_on_forced_zero(spec, parity + 2):
            continue
        period, residue = (4, 3) if spec.kind == "halfband" else (2, parity)
        step, least = lcm(period, spec.multiple_of), shortest_legal(spec, parity)
        first = next((n for n in range(spec.multiple_of, step + 1, spec.multiple_of) if n % period == residue), None)
        if first is not None:
            ranges.append(range(first + -(-max(least - first, 0) // step) * step, most + 1, step))
    return ranges
