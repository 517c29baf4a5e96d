"""Small pictures as HTML: curves in SVG, and images as data URLs."""

import base64
import struct
import zlib
from html import escape

import numpy as np

from cardiomotif.core.arrays import Array

INK = "#1b2733"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_HEAT_STOPS = np.array([[255, 255, 255], [176, 200, 216], [62, 104, 140], [12, 22, 38]])


def data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def heat_map_url(levels: Array) -> str:
    """A PNG of levels from 0 (white) to 1 (dark), the first row on top."""
    pixels = np.round(np.clip(levels, 0, 1) * 255).astype(np.uint8)
    height, width = pixels.shape
    stops = np.linspace(0, 255, len(_HEAT_STOPS))
    palette = np.column_stack([np.interp(np.arange(256), stops, channel) for channel in _HEAT_STOPS.T])
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),  # 8 bits a pixel, through a palette
        b"PLTE": palette.astype(np.uint8).tobytes(),
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),  # each row starts with filter 0
        b"IEND": b"",
    }
    body = b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
    return data_url(b"\x89PNG\r\n\x1a\n" + body, "image/png")


def heat_map(levels: Array, x: float, y: float, width: float, height: float) -> str:
    return (
        f'<image x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" preserveAspectRatio="none" '
        f'href="{heat_map_url(levels)}"/>'
    )


def curve(x: Array, y: Array, colour: str = INK, width: float = 1) -> str:
    """An SVG line through the points, broken where `y` is NaN."""
    drawn = np.isfinite(y)
    starts = drawn & ~np.concatenate([[False], drawn[:-1]])
    steps = "".join(
        f"{'M' if start else 'L'}{across:.1f} {down:.1f}"
        for across, down, start in zip(x[drawn], y[drawn], starts[drawn], strict=True)
    )
    return f'<path d="{steps}" fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-linejoin="round"/>'


def box(x: float, y: float, width: float, height: float, colour: str, title: str) -> str:
    return (
        f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" rx="2" fill="{colour}" '
        f'fill-opacity=".16" stroke="{colour}"><title>{escape(title)}</title></rect>'
    )


def label(x: float, y: float, text: str, anchor: str = "start", size: float = 11, colour: str = INK) -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size:g}" fill="{colour}">'
        f"{escape(text)}</text>"
    )


def svg(width: float, height: float, content: str, description: str) -> str:
    return f'<svg viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{escape(description)}">{content}</svg>'


def sketch(values: Array, description: str) -> str:
    """A thumbnail of a short series, filling its frame."""
    lowest, span = np.nanmin(values), max(float(np.nanmax(values) - np.nanmin(values)), 1e-9)
    line = curve(np.linspace(4, 116, len(values)), 74 - 68 * (values - lowest) / span, width=2)
    return svg(120, 80, line, description)
