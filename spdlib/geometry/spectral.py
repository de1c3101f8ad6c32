"""Functions of a tensor's eigenvalues: exp, log, powers, symmetry class and anisotropy."""

import numpy as np
from numpy.typing import ArrayLike

from .eigen import EPS, Array, eigh, symmetrise, synthesise, transpose
from .validation import (
    as_finite,
    as_number,
    as_spd,
    as_spd_pair,
    as_spectrum,
    as_symmetric,
    broadcast,
    refuse,
)

REPEATED = 1e-10  # eigenvalues closer than this, relative to their size, count as equal

#: The symmetry classes of each dimension, by the number of distinct eigenvalues.
CLASSES = {2: ("isotropic", "orthotropic"), 3: ("isotropic", "plan-isotropic", "orthotropic")}


def ties(values: Array, rtol: float = REPEATED) -> Array:
    """Whether each ascending eigenvalue equals the next, shape (..., d − 1)."""
    return np.diff(values, axis=-1) <= rtol * values[..., 1:] + 16 * EPS * values[..., -1:]


def logarithm(matrix: Array) -> Array:
    _, values, vectors = eigh(matrix)
    return synthesise(np.log(values), vectors)


def exp_checked(logs: Array) -> Array:
    """Eigenvalues from their logarithms; refuses what floating point cannot hold."""
    if np.abs(logs).max() > 708:
        refuse(np.abs(logs).max(axis=-1) > 708, "the result", "overflows or underflows")
    return np.exp(logs)


def from_logs(logs: Array, vectors: Array) -> Array:
    """Q exp(Y) Qᵀ."""
    return synthesise(exp_checked(logs), vectors)


def exponential(symmetric: Array) -> Array:
    return from_logs(*eigh(symmetric)[1:])


def expm(H: ArrayLike) -> Array:
    """Matrix exponential of symmetric matrices ``(..., d, d)``. The result is SPD."""
    return exponential(as_symmetric(H, "H"))


def logm(C: ArrayLike) -> Array:
    """Matrix logarithm of SPD tensors ``(..., d, d)``. The result is symmetric."""
    return logarithm(as_spd(C, "C"))


def powm(C: ArrayLike, p: ArrayLike) -> Array:
    """Real power of SPD tensors ``(..., d, d)``; ``p`` broadcasts against the stack."""
    _, values, vectors = as_spectrum(C, "C")
    p = as_finite(p, "p")
    broadcast(C=values.shape[:-1], p=p.shape)
    return from_logs(p[..., None] * np.log(values), vectors)


def log_product(A: ArrayLike, B: ArrayLike) -> Array:
    """The commutative product A ⊠ B = exp(log A + log B) of the paper's Appendix A."""
    a, b = as_spd_pair(A, B)
    return exponential(logarithm(a) + logarithm(b))


def dimensionless(C: ArrayLike, reference: ArrayLike) -> Array:
    """Scale tensors by a reference Q Λ Qᵀ to Λ^(-1/2) Qᵀ C Q Λ^(-1/2) (Section 3.1).

    The reference itself becomes the identity. The result is expressed in the reference's
    eigenvectors, in the order of ascending eigenvalues.
    """
    matrix = as_spd(C, "C")
    _, values, vectors = as_spectrum(reference, "reference", matrix.shape[-1])
    broadcast(C=matrix.shape[:-2], reference=values.shape[:-1])
    whiten = vectors / np.sqrt(values)[..., None, :]
    return symmetrise(transpose(whiten) @ matrix @ whiten)


def symmetry_class(C: ArrayLike, rtol: float = REPEATED) -> str | Array:
    """``"isotropic"``, ``"plan-isotropic"`` or ``"orthotropic"``; an array of them for a stack.

    Eigenvalues within ``rtol`` of each other count as equal. Raise it for measured or
    single-precision data.
    """
    values = as_spectrum(C, "C").values
    gaps = (~ties(values, as_number(rtol, "rtol", 0))).sum(axis=-1)
    names = np.array(CLASSES[values.shape[-1]])[gaps]
    return names if names.ndim else str(names)


def determinant(C: ArrayLike) -> Array:
    """The product of the eigenvalues: the size that Euclidean averaging swells."""
    return as_spectrum(C, "C").values.prod(axis=-1)


def fractional_anisotropy(C: ArrayLike) -> Array:
    """√(d / (d − 1)) ‖λ − mean λ‖ / ‖λ‖: 0 for an isotropic tensor, 1 in the limit of a line."""
    values = as_spectrum(C, "C").values
    values, d = values / values[..., -1:], values.shape[-1]
    return np.sqrt(d / (d - 1) * values.var(axis=-1) / (values**2).mean(axis=-1))


def geodesic_anisotropy(C: ArrayLike) -> Array:
    """‖y − mean y‖ for the log-eigenvalues y: the distance to the nearest isotropic tensor."""
    logs = np.log(as_spectrum(C, "C").values)
    return np.sqrt(logs.shape[-1] * logs.var(axis=-1))
