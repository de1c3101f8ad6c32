"""Explorers of random tensors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import paper, plots
from ..geometry import rotations
from ..geometry.eigen import Array, synthesise
from ..models.orientation import VonMisesFisher
from ..models.random_tensor import RandomTensor
from ..models.scaling import LogNormal
from ..plots.style import COLOURS
from .common import delta_slider, eta_slider, place, scenario_controls
from .controls import Choice, Slider
from .explorer import Explorer

_EIGENVALUES = {
    "isotropic": [0.54] * 3,
    "plan-isotropic": [0.54, 0.54, 1],
    "orthotropic": [0.54, 0.75, 1],
}
_PAIRS = {
    f"{mean} / {realisations}": (mean, realisations)
    for k, mean in enumerate(_EIGENVALUES)
    for realisations in list(_EIGENVALUES)[k:]
}


def _marginal(ax: Axes, values: Array, bins: Array, colour: str) -> None:
    if np.ptp(values) > 1e-9:
        plots.density(values, ax=ax, bins=bins, colour=colour)
    else:  # not random: all of the probability is at one point
        ax.axvline(values[0], color=colour, lw=2)
    ax.set(xlim=(bins[0], bins[-1]), ylabel="density")


def _draw_2d(fig: Figure, scenario: str, eta: float, delta: float) -> None:
    model, colour = paper.scenario(scenario, 2, delta, eta), COLOURS[scenario]
    values, frames = model.sample_spectral(20_000, rng=0)
    cloud, sizes, angles = place(
        fig, (0.1, 0.15, 0.36, 0.8), (0.56, 0.65, 0.41, 0.3), (0.56, 0.15, 0.41, 0.3)
    )
    plots.ensemble(
        synthesise(values[:60], frames[:60]), model.reference, ax=cloud, colour=colour, limit=2.2
    )
    for column in values.T:
        _marginal(sizes, column, np.linspace(0, 1.8, 91), colour)
    turn = np.degrees(rotations.log(model.frame.T @ frames)[:, 0])
    _marginal(angles, turn, np.linspace(-90, 90, 91), colour)
    sizes.set(xlabel="eigenvalues λ (W/mK)", ylim=(0, 15))
    angles.set(xlabel="rotation (°)", ylim=(0, 0.125), xticks=range(-90, 91, 45))


def sampling_2d() -> Explorer:
    """The plane scenarios: ellipses beside the densities of eigenvalues and angle."""
    controls = scenario_controls(
        [2, 5, 12, 30, paper.ETA, 300], [0.05, paper.DELTA, 0.15, 0.2, 0.25, 0.3]
    )
    text = "Sixty random ellipses about their reference, and densities of eigenvalues and angle"
    return Explorer(_draw_2d, controls, description=text, n_jobs=-1)


def _draw_3d(fig: Figure, pair: str, eta: float, delta: float, azimuth: float) -> None:
    mean, symmetry = _PAIRS[pair]
    frame = paper.scenario("ortho-ortho-dir", 3).frame
    reference = synthesise(np.array(_EIGENVALUES[mean]), frame)
    model = RandomTensor(reference, symmetry, LogNormal(delta), VonMisesFisher(eta), frame=frame)
    values, frames = model.sample_spectral(400, rng=0)
    tensors, view = synthesise(values, frames), (azimuth, 18)
    grid, sphere = place(fig, (0.01, 0.01, 0.55, 0.9), (0.57, 0.01, 0.42, 0.9))
    plots.glyphs(tensors[:12], 3.4 * np.indices((4, 3)).reshape(2, -1).T, ax=grid, view=view)
    grid.set(xlim=(-2.2, 12.4), ylim=(-2.2, 9), title="twelve realisations")
    grid.set_axis_off()
    if symmetry == "isotropic":
        sphere.text(0.5, 0.5, "A sphere has no axis to draw.", ha="center")
        sphere.set_axis_off()
    else:
        plots.directions(frames[:, :, 2], ax=sphere, view=view)
        sphere.set_title("the main axis of 400")


def sampling_3d() -> Explorer:
    """The six pairs of classes: ellipsoids beside their main axes on the sphere."""
    pairs = list(_PAIRS)
    controls = {
        "pair": Choice("mean / samples", pairs, pairs[-1]),
        "eta": eta_slider([3, 15, paper.ETA, 375], pair=pairs[1:]),
        "delta": delta_slider([paper.DELTA, 0.2, 0.3]),
        "azimuth": Slider("view angle (°)", [-20, 25, 70], 25, when={"pair": pairs[1:]}),
    }
    text = "Twelve random ellipsoids, and the main axes of many as points on the unit sphere"
    return Explorer(_draw_3d, controls, description=text, n_jobs=-1)
