"""Identify a RandomTensor from measured tensors, as Section 3.3 sketches."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ..geometry.eigen import Array, synthesise
from ..geometry.spectral import CLASSES, ties
from ..geometry.validation import Seed, as_count, as_generator, as_number, as_spectrum
from .base import brief
from .likelihood import Parameters, Sample, concentration
from .orientation import VonMisesFisher
from .random_tensor import RandomTensor
from .scaling import LogNormal

MIN_TENSORS = 10
ROUNDED = 1e-3  # eigenvalues this close in every tensor are equal ones, rounded in a file
MIN_GAP = 0.02  # between log-eigenvalues; measurements rarely resolve axes that are closer


class Estimate(NamedTuple):
    """A fitted value and its bootstrap interval."""

    value: float
    low: float
    high: float

    def __repr__(self) -> str:
        return f"{self.value:.3g} [{self.low:.3g}, {self.high:.3g}]"


class FittedTensor(RandomTensor):
    """The :class:`RandomTensor` that :func:`fit` returns, with what is known of its parameters.

    Attributes
    ----------
    delta, eta
        :class:`Estimate` of each. If the orientation is not identified, η's interval is [0, ∞].
    correlation
        :class:`Estimate` of the correlation between distinct log-eigenvalues.
    reference_interval
        Lower and upper ends for each entry of ``reference``, shape ``(2, d, d)``.
    orientation_identified
        False if the eigenvalues are too nearly equal to tell the main axis from the next, or
        if that axis prefers no direction.
    twist
        In 3D, the circular standard deviation in radians of the data's rotation about the main
        axis. The model has none, so this measures misfit.
    """

    delta: Estimate
    eta: Estimate
    correlation: Estimate
    reference_interval: Array
    orientation_identified: bool
    twist: float

    def __repr__(self) -> str:
        eta = self.eta if self.orientation_identified else "not identified"
        return (
            f"<FittedTensor {self.dim}D, {self.symmetry} about eigenvalues "
            f"{brief(self.eigenvalues)}, delta {self.delta}, eta {eta}>"
        )


def fit(
    tensors: ArrayLike, *, n_bootstrap: int = 400, confidence: float = 0.95, rng: Seed = None
) -> FittedTensor:
    """Fit the paper's model to at least 10 measured tensors ``(n, d, d)``, by maximum likelihood.

    The model has log-normal eigenvalues about their geometric means, with one δ and one
    correlation, and a von Mises-Fisher orientation of the main axis. Its symmetry class is that
    of the data, to a relative 1e-3. The intervals are percentiles of ``n_bootstrap`` refits to
    resampled data, so they take the tensors to be independent. Check the fit with
    :func:`spdlib.plots.fit_diagnostic`.

    A warning says when the orientation is not identified: when the gap from the main
    log-eigenvalue to the next is under 0.02, or under the standard deviation of that gap, or
    when the main axes cannot be told from uniformly distributed ones.
    """
    spectrum = as_spectrum(tensors, "tensors")
    if spectrum.matrix.ndim != 3 or len(spectrum.matrix) < MIN_TENSORS:
        raise ValueError(
            f"tensors must be a stack (n, d, d) with n ≥ {MIN_TENSORS}, got {spectrum.matrix.shape}"
        )
    n, dim = spectrum.values.shape
    rounds, generator = as_count(n_bootstrap, "n_bootstrap", 20), as_generator(rng)
    tail = (1 - as_number(confidence, "confidence", 0.5, 0.999)) / 2
    k = int((~ties(spectrum.values, ROUNDED)).sum(axis=1).max()) + 1  # distinct eigenvalues
    sample = Sample(spectrum, planar=k < dim) if k > 1 else None

    def estimate(weights: Array, start: Parameters | None, tolerance: float) -> Parameters:
        if sample:
            return sample.maximise(start or sample.start(), weights, tolerance)
        logs = np.log(spectrum.values[:, 0])
        mean = weights @ logs
        return Parameters(np.full(dim, mean), np.eye(dim), weights @ (logs - mean) ** 2, 0, 0, 0)

    def numbers(p: Parameters) -> list[float]:
        variance = (p.size_variance + (k - 1) * p.shape_variance) / k
        correlated = k > 1 and variance > 1e-20
        correlation = (p.size_variance - p.shape_variance) / (k * variance) if correlated else 0
        eta = concentration((p.twist if dim == 2 else p.tilt) * n / (n - 1), dim)
        delta = np.sqrt(np.expm1(variance * n / (n - 1)))
        return [delta, eta, correlation, *synthesise(np.exp(p.logs), p.frame).flat]

    with threadpool_limits(1):
        best = estimate(np.full(n, 1 / n), None, 1e-5)
        resampled = (np.bincount(generator.integers(n, size=n), minlength=n) for _ in range(rounds))
        draws = [numbers(estimate(counts / n, best, 0.01 / np.sqrt(n))) for counts in resampled]
    ends = np.array(
        [
            np.quantile(draws, tail, 0, method="lower"),
            np.quantile(draws, 1 - tail, 0, method="higher"),
        ]
    )
    values = numbers(best)
    delta, eta, correlation = (Estimate(*map(float, (values[i], *ends[:, i]))) for i in range(3))

    gap = np.abs(best.logs[-1] - best.logs[:-1]).min()
    reason = None
    if gap <= max(MIN_GAP, np.sqrt(2 * best.shape_variance)):
        reason = f"the eigenvalues {brief(np.exp(best.logs))} are nearly equal, given their scatter"
    elif sample and sample.looks_uniform():
        reason = "the main axes of these tensors prefer no direction"
    if reason:
        eta = Estimate(eta.value, 0.0, np.inf)
        warnings.warn(f"the orientation cannot be identified: {reason}", stacklevel=2)
    model = FittedTensor(
        np.reshape(values[3:], (dim, dim)),
        CLASSES[dim][k - 1],
        LogNormal(delta.value, correlation=np.clip(correlation.value, -1, 1)),
        VonMisesFisher(eta.value, axis=2 if dim == 3 else None) if sample else None,
        frame=best.frame,
    )
    model.delta, model.eta, model.correlation = delta, eta, correlation
    model.reference_interval = ends[:, 3:].reshape(2, dim, dim)
    model.orientation_identified = reason is None
    model.twist = (
        float(np.sqrt(-2 * np.log1p(-np.clip(best.twist, 0, 1 - 1e-12)))) if k == 3 else 0.0
    )
    return model
