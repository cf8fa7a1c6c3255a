"""A film as a GIF for a talk: the network beside the curves of the four averages."""

import io

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from prosperity.service.charts import style
from prosperity.service.films.scene import FRAMES_A_SECOND, Bars, Curve, Scene
from prosperity.service.model.measures import AVERAGES

_WIDTH, _HEIGHT = 760, 360
_LEFT, _RIGHT, _TOP, _ROW, _PLOT = 404, 744, 30, 76, 54
"""Of the curves."""
_PAPER, _INK = "#ffffff", "#31333f"
_PAUSE_MILLISECONDS = 1_200
_SHADES = 7
_FINER = 4


def encode(scene: Scene) -> bytes:
    curves, distributions = scene.curves()[: len(AVERAGES)], scene.distributions()
    steps = scene.footage.states["step"]
    across = _LEFT + (_RIGHT - _LEFT) * (steps - steps[0]) / max(1, steps[-1] - steps[0])
    background, palette, frames = _background(scene, curves, across.tolist()), _palette(curves), []
    for index, network in enumerate(scene.footage.networks):
        image = background.copy()
        draw = ImageDraw.Draw(image, "RGBA")
        if network.can_be_drawn:
            _draw_network(image, scene, index)
        for place, bars in enumerate([] if network.can_be_drawn else distributions):
            _draw_bars(draw, bars, index, 40 + 160 * place)
        for row, curve in enumerate(curves):
            draw.line([(across[index], _TOP + _ROW * (row + 1) - end) for end in (0, _PLOT)], _INK)
            _write(draw, _RIGHT, _TOP + _ROW * row + 5, f"{curve.values[index]:,.4g}", "ra")
        _write(draw, _RIGHT, 8, f"Step {steps[index]:,}", "ra", 14)
        frames.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [round(100 / FRAMES_A_SECOND) * 10] * (len(frames) - 1) + [_PAUSE_MILLISECONDS]
    buffer, comment = io.BytesIO(), f"{scene.title}. {scene.setting}".encode()
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, comment=comment)
    return buffer.getvalue()


def _write(draw: ImageDraw.ImageDraw, x: float, y: float, text: str, anchor: str = "la", size: int = 12) -> None:
    draw.text((x, y), text, _INK, ImageFont.load_default(size), anchor)


def _faint(colour: str, opacity: float) -> tuple[int, ...]:
    return (*ImageColor.getrgb(colour), round(255 * opacity))


def _palette(curves: list[Curve]) -> Image.Image:
    """One for all frames, of a few shades of each colour, so that nothing flickers and the file stays small."""
    colours = dict.fromkeys([_INK, style.GREY, style.BLUE, style.RED, *(each.colour for each in curves)])
    full = np.array([ImageColor.getrgb(each) for each in colours])
    shades = [255 + (full - 255) * share / _SHADES for share in range(1, _SHADES + 1)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([255, 255, 255, *np.concatenate(shades).astype(int).ravel().tolist()])
    return palette


def _background(scene: Scene, curves: list[Curve], across: list[float]) -> Image.Image:
    """Pillow draws no smooth lines, so the curves are drawn large and then shrunk."""
    large = Image.new("RGB", (_WIDTH * _FINER, _HEIGHT * _FINER), _PAPER)
    draw = ImageDraw.Draw(large, "RGBA")
    for row, curve in enumerate(curves):
        bottom = _TOP + _ROW * (row + 1)
        values, lows, highs = (
            [
                (_FINER * x, _FINER * (bottom - _PLOT * (value - curve.bottom) / (curve.top - curve.bottom)))
                for x, value in zip(across, each, strict=True)
            ]
            for each in (curve.values, curve.lows, curve.highs)
        )
        frame = [_FINER * each for each in (_LEFT, bottom - _PLOT, _RIGHT, bottom)]
        draw.rectangle(frame, outline=_faint(style.GREY, 0.3), width=_FINER)
        draw.polygon(highs + lows[::-1], _faint(curve.colour, 0.3))
        draw.line(values, curve.colour, 2 * _FINER, "curve")
    image = large.reduce(_FINER)
    draw, steps = ImageDraw.Draw(image), scene.footage.states["step"]
    for row, curve in enumerate(curves):
        bottom = _TOP + _ROW * (row + 1)
        _write(draw, _LEFT, bottom - _ROW + 5, curve.title)
        _write(draw, _LEFT - 4, bottom - _PLOT, f"{curve.top:,g}", "rt", 10)
        _write(draw, _LEFT - 4, bottom, f"{curve.bottom:,g}", "rs", 10)
    _write(draw, _LEFT, _HEIGHT - 20, f"{steps[0]:,}", "la", 11)
    _write(draw, _RIGHT, _HEIGHT - 20, f"{steps[-1]:,}", "ra", 11)
    for x, (word, colour) in zip((_LEFT, _LEFT + 95), style.STRATEGY_COLOURS.items(), strict=True):
        draw.ellipse((x, 13, x + 8, 21), colour)
        _write(draw, x + 13, 10, f"{word}s")
    return image


def _draw_network(image: Image.Image, scene: Scene, index: int) -> None:
    network, places = scene.footage.networks[index], scene.footage.places
    assert places is not None and network.links is not None
    points = (places[index].conjugate() * 0.46 + 0.5 + 0.5j).view(np.float32).reshape(-1, 2) * _HEIGHT
    draw, colour = ImageDraw.Draw(image, "RGBA"), _faint(style.GREY, style.link_opacity(len(network.links)))
    for ends in points[network.links].reshape(-1, 4).tolist():
        draw.line(ends, colour)
    radius = min(6.0, 42 / len(points) ** 0.5)
    for point, cooperates in zip(points.round().tolist(), network.cooperates, strict=True):
        draw.circle(point, radius, style.BLUE if cooperates else style.RED, _PAPER)


def _draw_bars(draw: ImageDraw.ImageDraw, bars: Bars, index: int, top: int) -> None:
    stacked = np.cumsum(bars.counts[index], axis=0)
    left, width, height = 20, 320 / stacked.shape[1], 110
    _write(draw, left, top - 18, bars.title)
    for counts, colour in zip(stacked[::-1] / stacked[-1].max(), bars.colours[::-1], strict=True):
        for bar in np.flatnonzero(counts):
            x = left + bar * width
            draw.rectangle((x, top + height * (1 - counts[bar]), x + width - 2, top + height), colour)
    _write(draw, left, top + height + 4, f"{bars.ends[0]}", "la", 10)
    _write(draw, left + 320, top + height + 4, f"{bars.ends[1]:,}", "ra", 10)
