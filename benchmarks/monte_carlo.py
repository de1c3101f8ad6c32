"""The 3D study against assembling and solving every sample, in scikit-fem and in CalculiX."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad, mul

import spdlib

from .common import isolated, report, seconds

MODEL = spdlib.paper.scenario("ortho-ortho-dir", dim=3)


def study(n: int) -> float:
    problem = spdlib.femur(3)
    return seconds(lambda: spdlib.monte_carlo(problem, MODEL, n, rng=0, progress=False), 1)


def with_calculix(mesh: skfem.Mesh, load: Any, kappa: Any, folder: Path) -> Any:
    """Write a deck, run ccx on it, and read the temperatures."""
    fixed = np.unique(mesh.facets[:, mesh.boundaries["distal"]])
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{k}, {x:.9e}, {y:.9e}, {z:.9e}" for k, (x, y, z) in enumerate(mesh.p.T, 1)]
    lines += ["*ELEMENT, TYPE=C3D4, ELSET=EALL"]
    lines += [f"{k}, {a}, {b}, {c}, {d}" for k, (a, b, c, d) in enumerate(mesh.t.T + 1, 1)]
    lines += ["*MATERIAL, NAME=BONE", "*CONDUCTIVITY, TYPE=ANISO"]
    lines += [", ".join(f"{k:.9e}" for k in spdlib.to_components(kappa, order="xx yy zz xy xz yz"))]
    lines += ["*SOLID SECTION, ELSET=EALL, MATERIAL=BONE", "*INITIAL CONDITIONS, TYPE=TEMPERATURE"]
    lines += ["NALL, 0", "*STEP", "*HEAT TRANSFER, STEADY STATE", "1, 1", "*BOUNDARY"]
    lines += [f"{node + 1}, 11, 11, 0" for node in fixed]
    lines += [
        "*CFLUX",
        *(f"{node + 1}, 11, {load[node]:.9e}" for node in np.flatnonzero(load > 1e-15)),
    ]
    lines += ["*NODE PRINT, NSET=NALL", "NT", "*END STEP"]
    (folder / "femur.inp").write_text("\n".join(lines) + "\n")
    subprocess.run(["ccx", "femur"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "femur.dat", skiprows=3)[:, 1]


def main() -> None:
    (fast, peak), (large, large_peak) = isolated(study, 100_000), isolated(study, 1_000_000)
    problem, samples = spdlib.femur(3), MODEL.sample(3, rng=0)
    mesh = problem.mesh
    basis = skfem.Basis(mesh, mesh.elem())
    load = skfem.LinearForm(lambda v, _: v).assemble(basis.boundary("lateral"))
    load *= 0.1 / load.sum()

    def plain(kappa: Any) -> Any:
        form = skfem.BilinearForm(
            lambda u, v, _: dot(mul(kappa[..., None, None], grad(u)), grad(v))
        )
        return skfem.solve(*skfem.condense(form.assemble(basis), load, D=basis.get_dofs("distal")))

    def for_all(solve: Any) -> float:
        return seconds(lambda: [solve(kappa) for kappa in samples], 1) / len(samples) * 100_000

    report("10⁵ samples, with basis and statistics (s)", fast)
    report("  times faster than scikit-fem for each sample", for_all(plain) / fast, at_least=1000)
    report("  times faster than HeatProblem.solve for each sample", for_all(problem.solve) / fast)
    if shutil.which("ccx"):
        with tempfile.TemporaryDirectory() as folder:
            slow = for_all(lambda kappa: with_calculix(mesh, load, kappa, Path(folder)))
            theirs = with_calculix(mesh, load, samples[0], Path(folder))
        report("  times faster than CalculiX for each sample", slow / fast)
        gap = np.abs(theirs - problem.solve(samples[0]).temperature).max() / theirs.max()
        report("  relative difference from CalculiX's temperature", gap, at_most=1e-5)
    else:
        print("  CalculiX (ccx) is not installed, so it is not timed")
    report("  peak memory (GiB)", peak, at_most=1.5)
    report("10⁶ samples, time relative to 10⁵", large / fast, at_most=10)
    report("  further peak memory (GiB)", large_peak - peak)
    report("  further tensors (GiB)", 900_000 * 72 / 2**30)


if __name__ == "__main__":
    main()
