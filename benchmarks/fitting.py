"""How often the 95 % intervals of `fit` hold the true parameters."""

import joblib
import numpy as np

import spdlib

from .common import report

REPEATS, TENSORS = 400, 200


def hits(dim: int, seed: int) -> list[float]:
    model = spdlib.paper.scenario("ortho-ortho-scl-dir", dim)
    truth = spdlib.RandomTensor(model.reference, None, spdlib.LogNormal(0.1), model.orientation)
    rng = np.random.default_rng(seed)
    fitted = spdlib.fit(truth.sample(TENSORS, rng), rng=rng)
    low, high = fitted.reference_interval
    return [
        fitted.delta.low < 0.1 < fitted.delta.high,
        fitted.eta.low < 75 < fitted.eta.high,
        np.mean((low < truth.reference) & (truth.reference < high)),
    ]


def main() -> None:
    for dim in 2, 3:
        found = joblib.Parallel(-1)(joblib.delayed(hits)(dim, seed) for seed in range(REPEATS))
        for name, share in zip(["δ", "η", "the reference"], np.mean(found, axis=0), strict=True):
            report(
                f"{dim}D, {REPEATS} sets of {TENSORS} tensors: coverage of {name} (%)", 100 * share
            )


if __name__ == "__main__":
    main()
