"""Decoding photos and scans into RGB arrays, within the device's limits."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import Profile
from cardiomotif.paper.readers.limits import MAX_MEGAPIXELS, check_sheets, reduction
from cardiomotif.paper.readers.orientation import exif_orientation, upright

with needs_extra("photo", "Reading a paper ECG"):
    import cv2
    from PIL import Image, JpegImagePlugin, UnidentifiedImageError

_FORMATS = ("JPEG", "PNG", "BMP", "WEBP", "TIFF", "GIF")
_SIGNATURES = re.compile(rb"\xff\xd8\xff|\x89PNG|BM|RIFF|II[*+]\0|MM\0[*+]|GIF8|....ftyp", re.DOTALL)
_DRAFT_SHARE = 0.8  # JPEG decodes at a half or a quarter of its size for less; that is worth landing a little low
_BAND_PX = 64  # rows that are copied at a time; all at once, Pillow would hold two more copies on the way
_COEFFICIENT_BYTES = 2
_COEFFICIENTS_SHARE = 0.5  # of the device's memory; they are freed before the page is read, which needs the most


def is_image(start: bytes) -> bool:
    return bool(_SIGNATURES.match(start))


def array_picture(array: Array, profile: Profile) -> Array:
    has_picture_shape = array.ndim >= 2 and array.shape[2:] in ((), (3,), (4,))  # grey, RGB or RGBA
    if array.dtype != np.uint8 or not has_picture_shape or not array.size:
        raise InputError(f"An array of {array.dtype} in the shape {array.shape} is no 8-bit grey or RGB picture.")
    return _as_rgb(Image.fromarray(array), profile.working_megapixels)


def image_pictures(file: BinaryIO, start: bytes, name: str, profile: Profile) -> Iterator[Array]:
    """Of each sheet of a file that begins with `start`."""
    image = _open_image(file, start, name)
    # In other formats, further frames are previews, depth maps or animation.
    sheets = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
    check_sheets(sheets, name)
    for sheet in range(sheets):
        if sheet:
            image.seek(sheet)
        _draft_within_limits(image, name, profile)
        picture = _as_rgb(image, profile.working_megapixels)
        orientation = exif_orientation(image)  # once it is decoded, since some decoders turn the picture themselves
        if sheet == sheets - 1:
            image.close()  # frees its pixels while the caller works
        picture = upright(picture, orientation)
        yield picture


def _open_image(file: BinaryIO, start: bytes, name: str) -> Image.Image:
    formats: tuple[str, ...] = _FORMATS
    if start[4:8] == b"ftyp":
        with needs_extra("photo", "Reading HEIC photos"):
            import pillow_heif
        pillow_heif.register_heif_opener()
        Image.init()
        formats = tuple(kind for kind in ("HEIF", "AVIF") if kind in Image.OPEN)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of sizes, for which we have our own limit, and of odd metadata
            return Image.open(file, formats=formats)
    except UnidentifiedImageError as error:
        raise InputError(f"{name}: is not a JPEG, PNG, BMP, WebP, TIFF, HEIC or PDF file, or is damaged.") from error
    except Image.DecompressionBombError as error:
        raise _too_large(name, MAX_MEGAPIXELS) from error


def _draft_within_limits(image: Image.Image, name: str, profile: Profile) -> None:
    """Asks a JPEG's decoder for no more than the working size, and refuses what would not fit all the same."""
    megapixels = image.width * image.height / 1e6
    if megapixels > MAX_MEGAPIXELS:
        raise _too_large(name, MAX_MEGAPIXELS)
    if isinstance(image, JpegImagePlugin.JpegImageFile) and image.info.get("progressive"):
        limit = _COEFFICIENTS_SHARE * profile.memory_mb / (_COEFFICIENT_BYTES * _coefficients_per_pixel(image))
        if megapixels > limit:
            raise InputError(
                f"{name}: is a progressive JPEG of more than {limit:.0f} megapixels, too large for this device's "
                "memory. Save it smaller, or as a baseline JPEG."
            )
    scale = _DRAFT_SHARE * reduction(image.width, image.height, profile.working_megapixels)
    image.draft(None, (math.ceil(image.width * scale), math.ceil(image.height * scale)))
    if image.width * image.height > profile.decoded_megapixels * 1e6:
        raise _too_large(name, profile.decoded_megapixels)


def _coefficients_per_pixel(image: JpegImagePlugin.JpegImageFile) -> float:
    """A progressive JPEG's decoder holds all of them, at whatever size it decodes. Colours may be sampled less."""
    samples = [across * down for _, across, down, _ in image.layer]
    return sum(samples) / max(samples)


def _as_rgb(image: Image.Image, working_megapixels: float) -> Array:
    if image.mode.startswith(("I", "F")):
        levels = np.nan_to_num(np.asarray(image, np.float32))
        image = Image.fromarray(cv2.convertScaleAbs(levels, alpha=255 / max(float(levels.max()), 1e-6)))
    if image.has_transparency_data:
        layer = image if image.mode == "RGBA" else image.convert("RGBA")
        image = Image.new("RGB", image.size, "white")
        image.paste(layer, mask=layer)
    if image.mode not in ("L", "RGB"):
        image = image.convert("L" if image.mode == "1" else "RGB")
    image.load()  # a TIFF's sides may swap as it is decoded
    if (scale := reduction(image.width, image.height, working_megapixels)) < 1:
        size = max(1, int(image.width * scale)), max(1, int(image.height * scale))
        image = image.resize(size, Image.Resampling.HAMMING, reducing_gap=2)
    return _rgb_array(image)


def _rgb_array(image: Image.Image) -> Array:
    picture = np.empty((image.height, image.width, 3), np.uint8)
    for top in range(0, image.height, _BAND_PX):
        band = image.crop((0, top, image.width, min(top + _BAND_PX, image.height)))
        if band.mode == "L":
            cv2.cvtColor(np.asarray(band), cv2.COLOR_GRAY2RGB, dst=picture[top : top + _BAND_PX])
        else:  # Pillow holds four bytes to a pixel, and OpenCV drops the fourth faster than it does
            padded = np.frombuffer(band.tobytes("raw", "RGBX"), np.uint8).reshape(band.height, band.width, 4)
            cv2.cvtColor(padded, cv2.COLOR_RGBA2RGB, dst=picture[top : top + _BAND_PX])
    return picture


def _too_large(name: str, megapixels: float) -> InputError:
    return InputError(f"{name}: has more than {megapixels:g} megapixels. Save it at a smaller size.")
