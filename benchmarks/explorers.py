"""The time from moving a live slider to its new picture, without the browser's share."""

from functools import partial

import numpy as np

from spdlib import explorers

from .common import report, seconds

CASES = [
    ("swelling", explorers.swelling(), "t", 0.3),
    ("means", explorers.means(), "eta", 0.3),
    ("2D sampling", explorers.sampling_2d(), "eta", 0.3),
    ("3D sampling", explorers.sampling_3d(), "eta", None),
    ("2D femur", explorers.femur(2), "eta", 1),
    ("3D femur", explorers.femur(3), "eta", None),
    ("fields", explorers.fields(), "eta", None),
]


def main() -> None:
    for name, explorer, control, target in CASES:
        slider = explorer.widget().children[list(explorer.controls).index(control)]
        stops = explorer.controls[control].values
        unseen = np.convolve(stops, [0.5, 0.5], "valid")  # so that no cached study answers
        times = [seconds(partial(setattr, slider, "value", value), 1) for value in unseen]
        report(f"{name}: slowest redraw (s)", max(times), at_most=target)


if __name__ == "__main__":
    main()
