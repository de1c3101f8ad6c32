"""What the femur is measured against: plain scikit-fem, and CalculiX."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad, mul

import spdlib


def assembled(basis: skfem.Basis, kappa: Any) -> Any:
    form = skfem.BilinearForm(lambda u, v, _: dot(mul(kappa[..., None, None], grad(u)), grad(v)))
    return form.assemble(basis)


class Femur:
    """The paper's problem on a mesh. What does not depend on κ is prepared, and not timed."""

    def __init__(self, mesh: skfem.Mesh) -> None:
        self.mesh, self.basis = mesh, skfem.Basis(mesh, mesh.elem())
        load = skfem.LinearForm(lambda v, _: v).assemble(self.basis.boundary("lateral"))
        self.load = 0.1 * load / load.sum()
        self.fixed = np.unique(mesh.facets[:, mesh.boundaries["distal"]])

    def with_scikit_fem(self, kappa: Any) -> Any:
        return skfem.solve(*skfem.condense(assembled(self.basis, kappa), self.load, D=self.fixed))

    def with_calculix(self, kappa: Any) -> Any:
        """Write a deck, run ccx on it, and read the temperatures."""
        mesh, load = self.mesh, self.load
        entries = spdlib.to_components(kappa, order="xx yy zz xy xz yz")
        lines = ["*NODE, NSET=NALL"]
        lines += [f"{k}, {x:.9e}, {y:.9e}, {z:.9e}" for k, (x, y, z) in enumerate(mesh.p.T, 1)]
        lines += ["*ELEMENT, TYPE=C3D4, ELSET=EALL"]
        lines += [f"{k}, {a}, {b}, {c}, {d}" for k, (a, b, c, d) in enumerate(mesh.t.T + 1, 1)]
        lines += ["*MATERIAL, NAME=BONE", "*CONDUCTIVITY, TYPE=ANISO"]
        lines += [", ".join(f"{k:.9e}" for k in entries)]
        lines += ["*SOLID SECTION, ELSET=EALL, MATERIAL=BONE"]
        lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", "NALL, 0"]
        lines += ["*STEP", "*HEAT TRANSFER, STEADY STATE", "1, 1", "*BOUNDARY"]
        lines += [f"{node + 1}, 11, 11, 0" for node in self.fixed]
        lines += ["*CFLUX", *(f"{k + 1}, 11, {load[k]:.9e}" for k in np.flatnonzero(load > 1e-15))]
        lines += ["*NODE PRINT, NSET=NALL", "NT", "*END STEP"]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "femur.inp").write_text("\n".join(lines) + "\n")
            subprocess.run(["ccx", "femur"], cwd=folder, check=True, capture_output=True)
            printed = Path(folder, "femur.dat").read_text()
        # Rows of node and temperature. The headings above them differ between versions.
        return np.array(re.findall(r"(?m)^ +\d+ +(\S+)$", printed), float)
