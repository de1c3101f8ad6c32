"""10⁶ combined 3D samples, against only drawing their numbers and building their rotations."""

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.stats import vonmises_fisher

import spdlib

from .common import report, seconds

N = 1_000_000


def ingredients() -> None:
    rng, mean = np.random.default_rng(0), np.array([1, 0, 1]) / np.sqrt(2)
    rng.lognormal(size=(N, 3))
    drawn = vonmises_fisher(mean, 75).rvs(N, random_state=rng)
    Rotation.from_quat(np.column_stack([np.cross(mean, drawn), 1 + drawn @ mean])).as_matrix()


def main() -> None:
    model = spdlib.paper.scenario("ortho-ortho-scl-dir", dim=3)
    ours = seconds(lambda: model.sample(N, rng=0))
    report("10⁶ samples (s)", ours)
    report(
        "  relative to their ingredients in numpy and scipy", ours / seconds(ingredients), at_most=3
    )


if __name__ == "__main__":
    main()
