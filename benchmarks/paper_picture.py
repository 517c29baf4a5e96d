"""The manual's picture: a simulated photo, and the flat page with the traces that were read from it.

python benchmarks/paper_picture.py docs/pictures/digitize.jpg
"""

import argparse
import io
from pathlib import Path

from PIL import Image, ImageDraw, ImageOps

import cardiomotif
from cardiomotif.paper.digitiser.overlay import COLOURS, DOUBT_COLOUR
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.camera import Camera
from cardiomotif_train.paper.simulators.pages import simulate_photo
from cardiomotif_train.paper.simulators.styles import Style

HALF_PX = (900, 600)
CAMERA = Camera(-9, 0.08, 3, 0.6, 0.45, (0.95, 0.9, 0.8), table_mm=6, blur_px=0.6, noise=2, seed=5)


def before_and_after() -> Image.Image:
    style = Style(header=("Simulated recording",), scribbles=1, seed=4)
    photo = simulate_photo(simulate_ecg(3, rate_hz=500), px_per_mm=7, style=style, camera=CAMERA)
    page = cardiomotif.digitize(photo)
    flat = Image.fromarray(page.picture).point(lambda level: 105 + 0.75 * level)
    for number, lead in enumerate(page.leads):
        colour = COLOURS[number % 2] if lead.is_good else DOUBT_COLOUR
        ImageDraw.Draw(flat).line((lead.points_mm * page.px_per_mm).ravel().tolist(), colour, 4, "curve")
    both = Image.new("RGB", (2 * HALF_PX[0], HALF_PX[1]))
    both.paste(ImageOps.fit(Image.open(io.BytesIO(photo)), HALF_PX, Image.Resampling.LANCZOS))
    after = ImageOps.pad(ImageOps.crop(flat, 10 * page.px_per_mm), HALF_PX, Image.Resampling.LANCZOS, "white")
    both.paste(after, (HALF_PX[0], 0))
    return both


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    before_and_after().save(parser.parse_args().output, quality=82, optimize=True)
