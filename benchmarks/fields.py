"""Random fields on the 3D femur at full size: the expansion, and a short study."""

from time import perf_counter

import spdlib

from .common import isolated, report


def expand_and_solve(nu: float) -> tuple[int, float]:
    problem, model = spdlib.femur(3), spdlib.paper.scenario("ortho-ortho-scl-dir", dim=3)
    start = perf_counter()
    field = spdlib.RandomField(model, problem.mesh, spdlib.Matern(0.02, nu))
    elapsed = perf_counter() - start
    spdlib.monte_carlo(problem, field, n=8, rng=0, progress=False)
    return field.n_modes, elapsed


def main() -> None:
    for nu in 1.5, 0.5:
        (modes, elapsed), peak = isolated(expand_and_solve, nu)
        report(f"Matérn ν = {nu}, 20 mm, {modes} modes: expansion (s)", elapsed)
        report("  peak memory (GiB)", peak, at_most=2)


if __name__ == "__main__":
    main()
