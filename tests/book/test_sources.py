import json
import re
from pathlib import Path

import pytest

import spdlib

BOOK = Path(__file__).parents[2] / "book"


@pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_committed_without_outputs(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    assert notebook["metadata"]["kernelspec"]["name"] == "python3"
    assert not any(cell.get("outputs") for cell in notebook["cells"])


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^\.\. \w+:: (?:spdlib\.)?(\w+)", (BOOK / "api.md").read_text("utf-8"), re.M
    )
    assert set(spdlib.__all__) <= set(listed)
