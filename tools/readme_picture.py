"""Draw the README's picture: the landing page's figure, by running that page's own cells."""

import json
import sys
from pathlib import Path
from typing import Any

import matplotlib

BOOK = Path(__file__).resolve().parents[1] / "book"

if __name__ == "__main__":
    matplotlib.use("agg")
    sys.path.insert(0, str(BOOK))
    names: dict[str, Any] = {}
    for cell in json.loads((BOOK / "intro.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    names["fig"].savefig(BOOK / "_static" / "overview.png", dpi=150)
