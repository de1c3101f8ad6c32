"""An explorer as a self-contained player of precomputed frames."""

import json
from base64 import b64encode
from html import escape
from importlib.resources import files
from itertools import product
from math import prod
from typing import TYPE_CHECKING

import joblib

from .controls import Control, Slider

if TYPE_CHECKING:
    from .explorer import Explorer

MAX_SETTINGS = 5000


def _input(control: Control, shown: bool) -> str:
    texts, start = control.texts(), control.values.index(control.start)
    common = f'aria-label="{escape(control.label)}" autocomplete="off" disabled'
    if isinstance(control, Slider):
        field = (
            f'<input type="range" min="0" max="{len(texts) - 1}" value="{start}" {common}>'
            f"<output>{texts[start]}</output>"
        )
    else:
        options = (
            f'<option value="{k}"{" selected" * (k == start)}>{escape(text)}</option>'
            for k, text in enumerate(texts)
        )
        field = f"<select {common}>{''.join(options)}</select>"
    return f"<label{' hidden' * (not shown)}><span>{escape(control.label)}</span>{field}</label>"


def _render(explorer: "Explorer", states: list[tuple[object, ...]]) -> list[str]:
    frames = (
        explorer.frame(dict(zip(explorer.controls, s, strict=True)), format="webp") for s in states
    )
    return ["data:image/webp;base64," + b64encode(frame).decode() for frame in frames]


def player(explorer: "Explorer") -> str:
    controls = explorer.controls
    if (count := prod(len(control.values) for control in controls.values())) > MAX_SETTINGS:
        raise ValueError(
            f"{count:,} settings are too many for a static page; the limit is {MAX_SETTINGS:,}"
        )
    settings = [
        dict(zip(controls, values, strict=True))
        for values in product(*(c.values for c in controls.values()))
    ]
    # Settings that differ only in hidden controls share a frame.
    keys = [tuple(explorer._state(setting).values()) for setting in settings]
    number = {key: k for k, key in enumerate(dict.fromkeys(keys))}
    states = list(number)
    # Neighbouring frames often share a computation, so workers take runs of them.
    runs = (joblib.delayed(_render)(explorer, states[k : k + 6]) for k in range(0, len(states), 6))
    frames = [frame for run in joblib.Parallel(explorer.n_jobs)(runs) for frame in run]
    data = {
        "frames": frames,
        "frameOf": [number[key] for key in keys],
        "texts": [control.texts() for control in controls.values()],
        "shown": [
            "".join("01"[c.applies(setting)] for c in controls.values()) for setting in settings
        ],
    }
    start = explorer._state({})
    first = frames[number[tuple(start.values())]]
    assets = files(__package__)
    return "".join(
        [
            '<div class="spdlib-explorer tex2jax_ignore mathjax_ignore">',
            f"<style>{assets.joinpath('player.css').read_text(encoding='utf-8')}</style>",
            '<div class="controls">',
            *(_input(control, control.applies(start)) for control in controls.values()),
            "</div><noscript><p>The controls need JavaScript.</p></noscript>",
            f'<img alt="{escape(explorer.description)}" src="{first}">',
            '<script type="application/json">',
            json.dumps(data, separators=(",", ":")).replace("<", r"\u003c"),
            f"</script><script>{assets.joinpath('player.js').read_text(encoding='utf-8')}</script></div>",
        ]
    )
