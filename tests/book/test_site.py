"""The built book, from file:// with every other request blocked."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

TOC = (Path(__file__).parents[2] / "_toc.yml").read_text()
PAGES = re.findall(r"book/(\w+)", TOC)
CHAPTERS = [p for p in PAGES[: PAGES.index("api")] if p not in ("intro", "reproduction")]


@pytest.fixture
def visit(browser, site):
    contexts = []

    def visit(name, **options):
        contexts.append(context := browser.new_context(**options))
        page, trouble = context.new_page(), []
        context.route(re.compile("^(?!file:|data:)"), lambda route: route.abort())
        page.on("requestfailed", lambda request: trouble.append(request.url))
        # The theme declares this constant twice, to no effect.
        page.on("pageerror", lambda e: "THEBE_JS_URL" in e.message or trouble.append(e.message))
        page.goto((site / f"{name}.html").as_uri())
        return page, trouble

    yield visit
    for context in contexts:
        context.close()


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8"))) | {""}


@pytest.mark.parametrize("name", PAGES)
def test_page(name, visit, site):
    page, trouble = visit(name, viewport={"width": 390, "height": 800})
    page.wait_for_function(
        "[...document.querySelectorAll('.math')].every(m => m.querySelector('mjx-container'))"
    )
    assert page.locator("mjx-merror").count() == 0
    assert (site / f"{name}.html").stat().st_size < 8e6
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert (
        page.evaluate(
            "[...document.images].filter(i => !i.naturalWidth || i.alt.length < 12).map(i => i.alt)"
        )
        == []
    )
    prose = page.evaluate(
        """() => { const copy = document.querySelector('article').cloneNode(true);
        copy.querySelectorAll('.cell_input, script, style, code').forEach(node => node.remove());
        return copy.textContent }"""
    )
    assert not re.search(r"VBox\(|<Explorer|<Figure|<matplotlib|\{glue|sample/s|\$|\bnan\b", prose)
    assert page.locator(".caption-number").count() == 0  # only the paper numbers figures
    for link in page.evaluate("[...document.links].map(a => a.href)"):
        if (url := urlsplit(link)).scheme == "file":
            target = Path(url2pathname(url.path))
            assert target.exists(), link
            assert not url.fragment or unquote(url.fragment) in anchors(target), link
    assert trouble == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_shown_control_changes_the_picture_by_keyboard(name, visit):
    page, _ = visit(name, viewport={"width": 390, "height": 800})
    explorer = page.locator(".spdlib-explorer")
    picture, choices = explorer.locator("img"), explorer.locator("select")

    def try_all():
        for control in explorer.locator("input:visible, select:visible").all():
            assert control.get_attribute("aria-label")
            assert control.bounding_box()["width"] > 80
            before, label = picture.get_attribute("src"), control.locator("..").inner_text()
            there, back = (
                ("ArrowDown", "ArrowUp")
                if control.get_attribute("type")
                else ("ArrowUp", "ArrowDown")
            )
            if control.input_value() == "0":
                there, back = back, there
            control.press(there)
            assert picture.get_attribute("src") != before, label
            assert not control.get_attribute("type") or control.locator("..").inner_text() != label
            control.press(back)
            assert picture.get_attribute("src") == before, label

    try_all()
    for choice in choices.all():
        for index in range(choice.locator("option").count()):
            choice.select_option(index=index)
            try_all()


@pytest.mark.parametrize("name", CHAPTERS)
def test_the_first_frame_shows_without_javascript(name, visit):
    scripted, plain = (
        visit(name, java_script_enabled=on)[0].locator(".spdlib-explorer img")
        for on in (True, False)
    )
    assert plain.bounding_box()["height"] > 100
    assert plain.get_attribute("src") == scripted.get_attribute("src")


def test_the_audit_links_every_figure_and_table(site):
    linked = set(
        re.findall(
            r'href="\w+\.html#(paper-[\w-]+)"', (site / "reproduction.html").read_text("utf-8")
        )
    )
    assert linked == {f"paper-fig-{k}" for k in range(1, 19)} | {
        f"paper-table-{k}" for k in (1, 2, 3)
    }
