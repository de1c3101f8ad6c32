"""Controls and layout that the book's explorers share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import paper
from .controls import Choice, Control, Slider

SCENARIOS = (*paper.SCENARIOS, "ortho-ortho-scl-dir")


def eta_slider(values: Sequence[float], **when: Sequence[Any]) -> Slider:
    return Slider("concentration η", values, paper.ETA, log=True, when=when)


def delta_slider(values: Sequence[float], **when: Sequence[Any]) -> Slider:
    return Slider("dispersion δ", values, paper.DELTA, when=when)


def scenario_controls(etas: Sequence[float], deltas: Sequence[float]) -> dict[str, Control]:
    return {
        "scenario": Choice("scenario", SCENARIOS, SCENARIOS[-1]),
        "eta": eta_slider(etas, scenario=[name for name in SCENARIOS if "dir" in name]),
        "delta": delta_slider(deltas, scenario=[name for name in SCENARIOS if "scl" in name]),
    }


def place(fig: Figure, *boxes: tuple[float, float, float, float]) -> list[Axes]:
    """Axes at fixed places. A layout engine would be slow, and would shift them between frames."""
    return [fig.add_axes(box) for box in boxes]
