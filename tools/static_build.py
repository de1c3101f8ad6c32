"""A Sphinx extension that makes every build of the book a static and a fresh one."""

import os
from importlib import import_module
from typing import Any


def setup(app: Any) -> dict[str, bool]:
    os.environ["SPDLIB_STATIC"] = "1"  # the kernels inherit it: frames on, progress lines off
    # Matplotlib announces its first font scan, which inside a notebook would fail the build.
    import_module("matplotlib.font_manager")
    # A page's results depend on the library, which Sphinx does not watch.
    app.connect("env-get-outdated", lambda _app, env, *_: sorted(env.found_docs))
    # Captions carry the paper's figure numbers. A second numbering would only confuse.
    app.connect("builder-inited", lambda _app: setattr(app.config, "numfig", False))
    return {"parallel_read_safe": True}
