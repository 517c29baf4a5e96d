"""Flat scans of a known resolution, taken as they are where the digitiser cannot follow their traces."""

from pathlib import Path

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.processing.cleaning import around_traces, dark_pixels
from cardiomotif.paper.readers.pictures import read_pictures
from cardiomotif.paper.recording import PX_PER_MM, Page

with needs_extra("photo", "Reading a paper ECG"):
    import cv2

SCAN_DPI = (100, 300)  # coarser scans lose the pen, and an A4 page at a finer one is reduced when it is decoded
_MM_PER_INCH = 25.4
_NOTE = (
    "The traces were not followed, so neither the leads nor the beats were checked. It is taken as a {dpi:g} dpi scan."
)


def untraced_scan(path: Path, dpi: float) -> Page | None:
    """A page without leads, or None if the picture shows nothing like a trace."""
    picture, px_per_mm = next(read_pictures(path)), dpi / _MM_PER_INCH
    size = [max(round(side * PX_PER_MM / px_per_mm), 1) for side in picture.shape[1::-1]]
    picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA if px_per_mm > PX_PER_MM else cv2.INTER_CUBIC)
    if not around_traces(dark_pixels(picture)):
        return None
    return Page(
        picture=picture,
        ink=np.zeros(picture.shape[:2], np.uint8),
        leads=(),
        layout="",
        speed_mm_per_s=np.nan,
        assumptions=(_NOTE.format(dpi=dpi),),
        photo_px_per_mm=px_per_mm,
    )
