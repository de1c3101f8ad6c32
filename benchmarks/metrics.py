"""Distances and means of 10⁵ tensors beside pyRiemann, our validation included."""

from functools import partial

import numpy as np
from pyriemann.geometry.distance import distance_logeuclid, distance_riemann
from pyriemann.geometry.mean import mean_logeuclid, mean_riemann

import spdlib

from .common import report, seconds

PEERS = {
    "affine-invariant": (distance_riemann, mean_riemann),
    "log-euclidean": (distance_logeuclid, mean_logeuclid),
}


def main() -> None:
    for dim, target in (2, 2), (3, 1):
        A, B = (spdlib.ExponentialTensor(np.eye(dim), 0.7).sample(100_000, seed) for seed in (0, 1))
        for metric, (distance, mean) in PEERS.items():
            for name, ours, theirs in [
                ("distance", partial(spdlib.distance, A, B, metric), partial(distance, A, B)),
                ("mean", partial(spdlib.frechet_mean, A, metric), partial(mean, A)),
            ]:
                what = f"{dim}×{dim} {metric} {name}"
                report(f"{what}: times faster", seconds(theirs) / seconds(ours), at_least=target)
                report("  largest difference", np.abs(ours() - theirs()).max(), at_most=1e-7)
    cost = seconds(lambda: spdlib.distance(A, B)) / seconds(lambda: distance_riemann(A, B))
    report("3×3 scaling-rotation distance over their affine-invariant", cost, at_most=10)


if __name__ == "__main__":
    main()
