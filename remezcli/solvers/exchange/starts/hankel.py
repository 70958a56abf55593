"""How the steps in gain bend the phase of the optimum's ripples, by the Carathéodory-Fejér method.

Let θ run from 0 to π along the bands, in proportion to their equilibrium measure, so that each gap closes to a point.
A filter whose first missing harmonic is m has the error δ cos(mθ + 2 arg u(e^jθ)), where u holds the leading
eigenvector of the Hankel matrix of the harmonics that it lacks (Trefethen and Gutknecht, 1983).

Each step contributes one damped wave to those harmonics, so the matrix has rank two a step, and u is a sum of poles.
The hardest step draws a pair of ripples to itself. Steps that are about as hard share that pair, in a way that turns on
their phases. The exchange would find the same sharing by carrying the pair across whole bands, a ripple an iteration.
"""

from cmath import exp
from collections.abc import Sequence
from math import ceil, copysign, expm1, log2, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array


class GainStep(NamedTuple):
    """A step in gain across a gap, as the Hankel matrix sees it."""

    angle: float  # θ
    damping: float  # of its wave, for each harmonic
    phase: float  # of its wave, at the first missing harmonic
    error: float  # the optimum if this were the only step, signed as the step


def phase_shift(steps: Sequence[GainStep], angles: Array) -> Array:
    """Compute 2 arg u at these ascending θ, in ripples (units of π). It is zero at both ends."""
    poles = [exp(complex(-step.damping, step.angle)) for step in steps]
    residues = [1j * step.error * exp(1j * step.phase) * expm1(-2 * step.damping) for step in steps]
    poles += [pole.conjugate() for pole in poles]
    residues += [residue.conjugate() for residue in residues]
    column = np.array(poles)[:, None]
    matrix = np.array(residues)[:, None] / (1 - column * column.T)
    if len(steps) == 1:
        vector = _leading_of_two(matrix)
    else:  # rival eigenvalues differ by about the damping, relatively, and this power tells them apart
        vector = _leading_eigenvector(matrix, ceil(log2(100 / min(1.0, *(step.damping for step in steps)))))
    u = (vector[:, None] / (1 - column * np.exp(1j * angles))).sum(axis=0)
    turns, turn = np.zeros(len(u)), u[1:] * u[:-1].conj()
    turns[1:] = np.arctan2(turn.imag, turn.real).cumsum()
    shift: Array = (turns - turns[-1] / np.pi * angles) * (2 / np.pi)
    return shift


def _leading_of_two(matrix: Array) -> Array:
    """Give the leading eigenvector of one step's matrix, [[a, b], [b̄, ā]], in closed form."""
    a, b = matrix[0].tolist()
    leading = a.real + copysign(sqrt(max(abs(b) ** 2 - a.imag**2, 0.0)), a.real)
    return np.array([b, leading - a])


def _leading_eigenvector(matrix: Array, squarings: int) -> Array:
    """Find it by repeated squaring, as LAPACK's last bits vary between machines. The eigenvalues are real."""
    power = matrix
    for count in range(squarings):
        if count % 4 == 0:
            power = power / np.abs(power).max()
        power = np.einsum("ij,jk->ik", power, power)
    # A real weight on each conjugate pair keeps u's coefficients real, and unequal ones favour no symmetry.
    weights = np.sqrt(np.arange(len(matrix)) % (len(matrix) // 2) + 2.0)
    vector = (power * weights).sum(axis=1)
    vector /= np.abs(vector).max()
    # An even power cannot tell λ from −λ, so the vector may hold some of both.
    once = (matrix * vector).sum(axis=1)
    once /= np.sqrt(np.abs((matrix * once).sum(axis=1)).max())
    positive, negative = vector + once, vector - once
    leading: Array = positive if np.abs(positive).max() >= np.abs(negative).max() else negative
    return leading
