"""Maximum likelihood for the spectral model, by expectation-maximisation.

A measured tensor does not say which of its eigenvalues belongs to which axis of the reference,
nor which way an axis points. Sorting them would bias δ low and η lower still, so each of its
decompositions is weighted by its likelihood instead. In 3D the main axis, the frame's last,
follows a von Mises-Fisher law, and the twist about it a von Mises law of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, i0e, i1e

from ..geometry import rotations
from ..geometry.decompositions import RELABELLINGS
from ..geometry.eigen import Array, Spectrum, eigh, synthesise
from ..geometry.validation import ConvergenceError

_MAX_ITER = 3000


class Parameters(NamedTuple):
    logs: Array  # mean log-eigenvalues, along the frame
    frame: Array
    size_variance: float  # of the distinct log-eigenvalues, along (1, …, 1)
    shape_variance: float  # and across it
    tilt: float  # mean of 1 − cos of the main axis's tilt; 0 in 2D
    twist: float  # mean of 1 − cos of the angle about it, which in 2D is the only angle


def concentration(versine: float, dim: int) -> float:
    """The η at which the mean of 1 − cos θ is `versine`, on the circle or the sphere."""
    if versine < 1e-7:
        return (dim - 1) / (2 * versine) if versine > 1e-14 else np.inf
    if versine > 1 - 1e-4:
        return dim * max(1 - versine, 0)

    def excess(eta: float) -> float:
        resultant = i1e(eta) / i0e(eta) if dim == 2 else 1 / np.tanh(eta) - 1 / eta
        return 1 - resultant - versine

    return brentq(excess, 1e-4, 2 / versine, rtol=1e-10)


class Sample:
    """Every decomposition of every tensor of one class, with the main axis last."""

    def __init__(self, spectrum: Spectrum, planar: bool) -> None:
        logs, frames = np.log(spectrum.values), spectrum.vectors
        self.dim, self.planar = logs.shape[1], planar
        orders, signed = RELABELLINGS[self.dim]
        if planar:  # the odd eigenvalue marks the axis: only its sign is open
            prolate = np.diff(logs, n=2, axis=1) >= 0
            logs = np.where(prolate, logs, np.roll(logs, -1, axis=1))
            frames = np.where(prolate[..., None], frames, np.roll(frames, -1, axis=2))
            orders, signed = orders[:1], signed[:1, :2]
        self.frames, self.signed = frames, signed.reshape(-1, self.dim, self.dim)
        distinct = logs.T[orders][:, 1:] if planar else logs.T[orders]
        self.size = distinct[0].mean(axis=0)
        self.shape = distinct - self.size  # order, eigenvalue, tensor
        self.logs = logs

    def looks_uniform(self) -> bool:
        """Whether Bingham's test, at the 1 % level, finds the main axes uniform."""
        axes, d = self.frames[:, :, -1], self.dim
        excess = np.sum((axes.T @ axes / len(axes)) ** 2) - 1 / d
        return bool(d * (d + 2) / 2 * len(axes) * excess < chdtri((d - 1) * (d + 2) / 2, 0.01))

    def start(self) -> Parameters:
        """From the log-Euclidean mean, with laws wide enough to be improved on."""
        scores = np.arange(3) == 2 if self.planar else self.logs
        _, logs, frame = eigh(
            synthesise(scores * np.ones_like(self.logs), self.frames).mean(axis=0)
        )
        logs = self.logs.mean(axis=0) if self.planar else logs
        spread = float(self.shape[0].var(axis=1).mean())
        return Parameters(logs, frame, 0, spread, 0.1 * (self.dim - 2), 0.1)

    def _angles(self, frame: Array) -> tuple[Array, Array, Array]:
        """Cosine of the tilt, and cosine and sine of the twist: (decompositions, tensors) each."""
        relative = np.einsum("ji,njk->ikn", frame, self.frames, optimize=True)
        first, second = (self.signed[:, :, k] for k in (0, 1))
        cos, sin = (
            first @ relative[0] + second @ relative[1],
            first @ relative[1] - second @ relative[0],
        )
        tilt = self.signed[:, :, 2] @ relative[2] if self.dim == 3 else np.ones(cos.shape)
        length = np.maximum(1 + tilt, 1e-9)
        return tilt, cos / length, sin / length

    def step(self, p: Parameters, w: Array) -> Parameters:
        """One round of expectation and maximisation, for tensors with weights that sum to one."""
        orders, k, n = self.shape.shape
        centre = p.logs[-k:] - p.logs[-k:].mean()
        misfit = ((self.shape - centre[:, None]) ** 2).sum(axis=1) / (2 * p.shape_variance + 1e-12)
        tilt, cos, sin = self._angles(p.frame)
        # The twist is capped: without any, its law would be singular.
        twist = 0 if self.planar else min(concentration(p.twist, 2), 1e6 if self.dim == 2 else 300)
        score = min(concentration(p.tilt, 3), 1e6) * (tilt - 1) + twist * cos
        score -= np.repeat(misfit, len(score) // orders, axis=0)
        chance = np.exp(np.maximum(score - score.max(axis=0), -200))
        chance *= w / chance.sum(axis=0)

        by_order = chance.reshape(orders, -1, n).sum(axis=1)
        centre = np.einsum("on,okn->k", by_order, self.shape)
        scatter = np.sum(by_order * ((self.shape - centre[:, None]) ** 2).sum(axis=1))
        size, frame, versine = w @ self.size, p.frame, 0.0
        resultant = np.vdot(chance, cos) + 1j * np.vdot(chance, sin)
        spin = np.angle(resultant) * (not self.planar)
        frame = frame @ rotations.exp(np.array([spin] if self.dim == 2 else [0, 0, spin]))
        if self.dim == 3:
            axis = np.einsum("nik,kn->i", self.frames, self.signed[:, :, 2].T @ chance)
            versine = 1 - float(length := np.linalg.norm(axis))
            frame = rotations.swing(frame[:, 2], axis / max(length, 1e-300)) @ frame
        logs = size + (centre[[0, 0, 1]] if self.planar else centre)
        size_variance = k * w @ (self.size - size) ** 2
        return Parameters(
            logs, frame, size_variance, scatter / (k - 1), versine, 1 - abs(resultant)
        )

    def maximise(self, p: Parameters, w: Array, tolerance: float) -> Parameters:
        """Iterate until a step moves the parameters by less than `tolerance` of their spread."""
        for count in range(_MAX_ITER):
            # The twist depends on the main axis, which its update ignores. On wide data the two
            # can chase each other for ever, so a long run stops weighing the twist.
            old, p = p, self.step(p._replace(twist=1.0) if self.dim == 3 and count > 100 else p, w)
            wide = np.sqrt(abs(p.tilt) + abs(p.twist) * (not self.planar))
            shape = np.sqrt(p.shape_variance)
            # Steps of the frame count by how much they move the reference tensor.
            moved = np.abs(synthesise(p.logs, p.frame) - synthesise(old.logs, old.frame)).max()
            if (
                moved <= tolerance * (shape + wide * np.ptp(p.logs)) + 1e-11
                and abs(p.shape_variance - old.shape_variance) <= tolerance * shape**2 + 1e-20
                and abs(p.tilt - old.tilt) + abs(p.twist - old.twist) * (not self.planar)
                <= tolerance * wide**2 + 1e-14
            ):
                return p
        raise ConvergenceError(f"the fit did not converge in {_MAX_ITER} iterations")
