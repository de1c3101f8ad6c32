"""Figures with sliders that work both in a notebook and in the built book."""

from .controls import Choice, Slider
from .explorer import Explorer
from .geometry import means, swelling
from .heat import femur, fields
from .sampling import sampling_2d, sampling_3d

__all__ = [
    "Choice",
    "Explorer",
    "Slider",
    "femur",
    "fields",
    "means",
    "sampling_2d",
    "sampling_3d",
    "swelling",
]
