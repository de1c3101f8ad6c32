import ast
import json
import re
import runpy
from pathlib import Path

import pytest

import spdlib

ROOT = Path(__file__).parents[2]
BOOK = ROOT / "book"
tool = runpy.run_path(str(ROOT / "tools" / "chapters.py"))
source = tool["source"]
each_notebook = pytest.mark.parametrize(
    "path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem
)

# Roles, directives, targets, comments and substitutions, which only Sphinx understands.
MYST = re.compile(r"\{[\w:-]+\}`|^\s*(:::|```\{|\(\S+\)=\s*$|% |\+\+\+)|\{\{ ?\w+ ?\}\}", re.M)


def cells(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


def prose(path):
    """Markdown cells, and the literal parts of what code cells say."""
    for cell in cells(path):
        if cell["cell_type"] == "markdown":
            yield source(cell)
        else:
            for node in ast.walk(ast.parse(source(cell))):
                if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "say":
                    parts = getattr(node.args[0], "values", node.args)
                    yield "".join(p.value if isinstance(p, ast.Constant) else "0" for p in parts)


@each_notebook
def test_notebooks_are_tidy(path):
    """No outputs, and a link to the chapter that _toc.yml has next."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    assert notebook["metadata"]["kernelspec"]["name"] == "python3"
    assert path in tool["chapters"](), "not in _toc.yml"
    assert notebook == tool["tidied"](path), "run python tools/chapters.py"


@each_notebook
def test_no_raw_markup(path):
    for text in prose(path):
        assert not MYST.search(re.sub(r"\$[^$]+\$", "", text)), text
        assert not re.search(r"\{\w+:,?\.\d+[fge%]\}", text), f"not an f-string: {text}"
    for cell in cells(path):
        hidden = cell["metadata"].get("mystnb", {})
        assert "figure" not in hidden, "a caption in metadata is invisible in a notebook"
        if "<!-- alt" in source(cell):
            assert tool["CAPTION"].fullmatch(source(cell))


@each_notebook
def test_links_and_citations_lead_somewhere(path):
    keys = re.findall(r"^@\w+\{(\w+),", (BOOK / "references.bib").read_text("utf-8"), re.M)
    for text in prose(path):
        for target, key in re.findall(r'\]\((\S+?)(?:\s+"(\w+)")?\)', text):
            if target.startswith("https://"):
                assert key in keys, f"{target} is not in references.bib"
                continue
            name, _, fragment = target.partition("#")
            page = BOOK / name if name else path
            assert page.is_file(), target
            if fragment and page.suffix == ".ipynb":
                headings = re.findall(r"^#+ (.+)", "\n".join(prose(page)), re.M)
                ids = [f"cell-id={cell['id']}" for cell in cells(page)]
                assert fragment in ids + [title.replace(" ", "-") for title in headings], target


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^\.\. \w+:: (?:spdlib\.)?(\w+)", (BOOK / "api.md").read_text("utf-8"), re.M
    )
    assert set(spdlib.__all__) <= set(listed)
