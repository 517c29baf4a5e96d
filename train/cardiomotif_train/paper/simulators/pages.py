"""A signal as a printed page, and as a phone photo of that page."""

import numpy as np

from cardiomotif.ecg.recording import Ecg
from cardiomotif_train.paper.simulators.camera import Camera, photograph, random_camera
from cardiomotif_train.paper.simulators.printing import print_sheet, whole
from cardiomotif_train.paper.simulators.styles import Style, random_style
from cardiomotif_train.paper.simulators.typesetting import typeset


def print_page(ecg: Ecg, style: Style | None = None, *, px_per_mm: float = 8.0) -> np.ndarray:
    """The clean page, as rows by columns by RGB."""
    sheet = typeset(ecg, style or Style())
    return print_sheet(sheet, whole(sheet, px_per_mm))


def simulate_photo(
    ecg: Ecg,
    seed: int = 0,
    *,
    layout: str = "3x4+1",
    px_per_mm: float = 5.0,
    style: Style | None = None,
    camera: Camera | None = None,
) -> bytes:
    """A JPEG file, which `digitize` takes as it is.

    `seed` draws the style (in this `layout`) and the camera, unless they are given. Each is drawn on its own.
    """
    style = style or random_style(np.random.default_rng([seed, 0]), layout=layout)
    camera = camera or random_camera(np.random.default_rng([seed, 1]))
    return photograph(print_page(ecg, style, px_per_mm=px_per_mm), px_per_mm, camera)
