"""A film as HTML that plays by itself and loads nothing. `player.js` draws it."""

import base64
import json
import secrets
import zlib
from html import escape
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prosperity.service.charts import style
from prosperity.service.films.scene import FRAMES_A_SECOND, Scene

_SCRIPT, _STYLES = (Path(__file__).with_suffix(each).read_text(encoding="utf-8") for each in (".js", ".css"))
_PLACE_UNITS = 4_096
_HEIGHT, _ROW = 420, 64
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>:root {{ color-scheme: light dark; font: 15px system-ui, sans-serif; }}
body {{ max-width: 1100px; margin: auto; padding: 0 1rem; }} h1 {{ font-size: 1.2rem; margin-bottom: 0; }}</style>
</head><body><h1>{title}</h1><p>{setting}</p>{player}</body></html>
"""


def page(scene: Scene) -> str:
    return _PAGE.format(title=escape(scene.title), setting=escape(scene.setting), player=fragment(scene))


def page_height(scene: Scene) -> int:
    return _height(scene) + 170


def _height(scene: Scene) -> int:
    return max(_HEIGHT, _ROW * len(scene.parameters.description.averages))


def fragment(scene: Scene) -> str:
    name = f"film-{secrets.token_hex(6)}"
    # A less-than sign could end the script, and a model's labels are a user's text.
    data = json.dumps(_data(scene), allow_nan=False).replace("<", "\\u003c")
    legend = "".join(
        f'<span><b style="color: {colour}">●</b> {word}s</span>' for word, colour in style.STRATEGY_COLOURS.items()
    )
    return f"""<div class="film" id="{name}"><style>{_STYLES}</style>
<div class="film-stage" style="height: {_height(scene)}px">
<canvas class="film-network" role="img" aria-label="The network"></canvas>
<div class="film-curves"><canvas role="img" aria-label="The curves"></canvas><div class="film-plot"></div></div></div>
<div class="film-controls"><button type="button">Play</button>
<input type="range" aria-label="Frame" min="0" max="{len(scene.footage.states) - 1}" value="0"><output></output>
<select aria-label="Speed"><option value="0.25">¼×</option><option value="0.5">½×</option>
<option value="1" selected>1×</option><option value="2">2×</option></select>{legend}</div>
<script>{_SCRIPT}playFilm("{name}", {data})</script></div>"""


def _numbers(values: NDArray[np.float64]) -> list[float | None]:
    return [None if np.isnan(each) else float(f"{each:.6g}") for each in values]


def _data(scene: Scene) -> dict[str, object]:
    networks = scene.footage.networks
    return {
        "n": scene.parameters.n,
        "framesASecond": FRAMES_A_SECOND,
        "colours": {"grey": style.GREY, **style.STRATEGY_COLOURS},
        "steps": scene.footage.states["step"].tolist(),
        "transitions": [each._asdict() for each in scene.transitions],
        "curves": [
            each._asdict() | {part: _numbers(getattr(each, part)) for part in ("values", "lows", "highs")}
            for each in scene.curves()
        ],
        "distributions": [each._asdict() for each in scene.distributions()],
        # None for a frame that cannot be drawn
        "opacities": [style.link_opacity(each.degrees.sum() // 2) if each.can_be_drawn else None for each in networks],
        "placeUnits": _PLACE_UNITS,
        "networks": base64.b64encode(zlib.compress(_packed(scene), 1)).decode(),
    }


def _packed(scene: Scene) -> bytes:
    """All places as pairs of 16-bit numbers. Then for each frame, a bit for each node and one for each pair."""
    if (places := scene.footage.places) is None:
        return b""
    n, frames = scene.parameters.n, []
    for network in scene.footage.networks:
        bits = np.zeros(n + n * (n - 1) // 2, bool)
        if network.links is not None and network.can_be_drawn:
            one, other = network.links.T.astype(int)
            bits[:n], bits[n + other * (other - 1) // 2 + one] = network.cooperates, True
        frames.append(np.packbits(bits, bitorder="little"))
    return (places.view(np.float32) * _PLACE_UNITS).astype("<i2").tobytes() + np.concatenate(frames).tobytes()
