"""Live sliders, in a real JupyterLab on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect


@pytest.fixture
def lab(browser, tmp_path):
    code = "from spdlib import explorers\nexplorers.femur(2)"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel),
        tmp_path / "live.ipynb",
    )
    token = secrets.token_hex()
    folders = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    environment = os.environ | dict.fromkeys(folders, str(tmp_path)) | {"SPDLIB_STATIC": ""}
    options = f"""--no-browser --allow-root --ip=127.0.0.1 --IdentityProvider.token={token}
        --LabApp.expose_app_in_browser=True --LabApp.news_url=None
        --LabApp.extension_manager=readonly
        --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"""
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options.split()], cwd=tmp_path, env=environment
    ) as server:
        try:
            for _ in range(600):
                if list(tmp_path.glob("jpserver-*-open.html")) or server.poll() is not None:
                    break
                time.sleep(0.1)
            url = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())["url"]
            page = browser.new_page(viewport={"width": 1300, "height": 1100})
            page.route(lambda address: not address.startswith(url), lambda route: route.abort())
            page.goto(f"{url}lab/tree/live.ipynb?token={token}")
            yield page
            page.close()
        finally:
            server.terminate()


def test_moving_eta_and_delta_changes_the_figure(lab):
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    lab.wait_for_function(f"{kernel}?.status === 'idle'", timeout=90_000)
    lab.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
    picture = lab.locator("img.widget-image")
    expect(picture).to_be_visible(timeout=90_000)

    for label, start in ("concentration η", 75), ("dispersion δ", 0.1):
        slider = lab.locator(".widget-slider", has_text=label)
        assert float(slider.locator(".widget-readout").inner_text()) == start
        source, before = picture.get_attribute("src"), picture.screenshot()
        slider.locator(".noUi-handle").press("ArrowRight")
        expect(picture).not_to_have_attribute("src", source, timeout=30_000)
        assert picture.screenshot() != before
        assert float(slider.locator(".widget-readout").inner_text()) > start
