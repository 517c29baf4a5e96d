"""Decoding photos, scans and PDFs, recognised by their content, into RGB arrays."""

import io
import math
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import CardiomotifError, InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import active_profile
from cardiomotif.io.files import StrPath, opened
from cardiomotif.paper.readers.sheet import Sheet

with needs_extra("photo", "Reading a paper ECG"):
    import cv2
    from PIL import Image, ImageOps, UnidentifiedImageError

Source = StrPath | bytes | np.ndarray

MAX_MEGAPIXELS = 120  # above the 108 of the largest phone sensors that are used at full size
MAX_MEGABYTES = 400  # of a file: that many pixels, not compressed
MAX_SHEETS = 12
PDF_PX_PER_MM = 10.0
_FORMATS = ("JPEG", "PNG", "BMP", "WEBP", "TIFF", "GIF")
_A4_LENGTH_MM, _A4_LENGTH_PT = 297, 842
_DRAFT_SHARE = 0.8  # JPEG decodes at a half or a quarter of its size for less; that is worth landing a little low
_BAND_PX = 64  # rows that are copied at a time; all at once, Pillow would hold two more copies on the way
_PDFIUM = threading.Lock()  # PDFium is not thread-safe


def name_of(source: Source) -> str:
    return "The picture" if isinstance(source, bytes | np.ndarray) else str(source)


def read_pictures(source: Source) -> Iterator[Array]:
    """The picture of each sheet of the file."""
    return (sheet.picture for sheet in read_sheets(source))


def read_sheets(source: Source) -> Iterator[Sheet]:
    """Each sheet of the file, turned as its EXIF data say, and reduced to at most the device's working size."""
    profile = active_profile()
    working_megapixels = profile.working_megapixels
    if profile.name != "workstation":  # where the caller's own setting stands
        cv2.setNumThreads(profile.threads)
    if isinstance(source, np.ndarray):
        _check_array(source)
        yield Sheet.of_picture(_as_rgb(Image.fromarray(source), working_megapixels))
    elif isinstance(source, bytes):
        yield from _decode(io.BytesIO(source), name_of(source), working_megapixels)
    else:
        with opened(Path(source)) as file:
            yield from _decode(file, name_of(source), working_megapixels)


def _decode(file: BinaryIO, name: str, working_megapixels: float) -> Iterator[Sheet]:
    start = file.read(256)
    if file.seek(0, io.SEEK_END) > MAX_MEGABYTES * 1e6:
        raise InputError(f"{name}: is larger than {MAX_MEGABYTES} MB. Save the pages of one ECG alone, as JPEG or PNG.")
    file.seek(0)
    if not start:
        raise InputError(f"{name}: is empty.")
    try:
        if start.lstrip().startswith(b"%PDF"):
            yield from (Sheet.of_picture(picture, "pdf") for picture in _pdf_sheets(file, name, working_megapixels))
        else:
            yield from map(Sheet.of_picture, _image_sheets(_open_image(file, start), name, working_megapixels))
    except (CardiomotifError, MemoryError):
        raise
    except UnidentifiedImageError as error:
        raise InputError(f"{name}: is not a JPEG, PNG, BMP, WebP, TIFF, HEIC or PDF file, or is damaged.") from error
    except Image.DecompressionBombError as error:
        raise _too_large(name, MAX_MEGAPIXELS) from error
    except Exception as error:  # each decoder has its own faults for a broken file
        raise InputError(f"{name}: cannot be decoded: {str(error).strip().rstrip('.')}.") from error


def _open_image(file: BinaryIO, start: bytes) -> Image.Image:
    formats: tuple[str, ...] = _FORMATS
    if start[4:8] == b"ftyp":
        with needs_extra("photo", "Reading HEIC photos"):
            import pillow_heif
        pillow_heif.register_heif_opener()
        Image.init()
        formats = tuple(kind for kind in ("HEIF", "AVIF") if kind in Image.OPEN)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of sizes, for which we have our own limit, and of odd metadata
        return Image.open(file, formats=formats)


def _image_sheets(image: Image.Image, name: str, working_megapixels: float) -> Iterator[Array]:
    # In other formats, further frames are previews, depth maps or animation.
    sheets = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
    _check_sheets(sheets, name)
    for sheet in range(sheets):
        if sheet:
            image.seek(sheet)
        if image.width * image.height > MAX_MEGAPIXELS * 1e6:
            raise _too_large(name, MAX_MEGAPIXELS)
        scale = _DRAFT_SHARE * _scale(image.width, image.height, working_megapixels)
        image.draft(None, (math.ceil(image.width * scale), math.ceil(image.height * scale)))
        if image.width * image.height > (limit := active_profile().decoded_megapixels) * 1e6:
            raise _too_large(name, limit)
        ImageOps.exif_transpose(image, in_place=True)
        picture = _as_rgb(image, working_megapixels)
        if sheet == sheets - 1:
            image.close()  # frees its pixels while the caller works
        yield picture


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
    if (scale := _scale(image.width, image.height, working_megapixels)) < 1:
        size = max(1, int(image.width * scale)), max(1, int(image.height * scale))
        image = image.resize(size, Image.Resampling.HAMMING, reducing_gap=2)
    return _rgb_array(image)


def _rgb_array(image: Image.Image) -> Array:
    picture = np.empty((image.height, image.width, 3), np.uint8)
    for top in range(0, image.height, _BAND_PX):
        band = image.crop((0, top, image.width, min(top + _BAND_PX, image.height)))
        picture[top : top + _BAND_PX] = np.asarray(band if band.mode == "RGB" else band.convert("RGB"))
    return picture


def _pdf_sheets(file: BinaryIO, name: str, working_megapixels: float) -> Iterator[Array]:
    with needs_extra("photo", "Reading PDF files"):
        import pypdfium2

    with _PDFIUM:
        document = pypdfium2.PdfDocument(file)
    try:
        _check_sheets(len(document), name)
        for number in range(len(document)):
            with _PDFIUM:
                sheet = document[number]
                width_pt, height_pt = sheet.get_size()
                bitmap = sheet.render(scale=_px_per_pt(width_pt, height_pt, working_megapixels))
                picture = np.array(bitmap.to_pil().convert("RGB"))
                bitmap.close()
                sheet.close()
            yield picture
    finally:
        with _PDFIUM:
            document.close()


def _px_per_pt(width_pt: float, height_pt: float, working_megapixels: float) -> float:
    """Scanning apps give a page any size in points, so each is drawn as if it were at least A4."""
    length_pt = max(width_pt, height_pt)
    px_per_pt = PDF_PX_PER_MM * _A4_LENGTH_MM / min(length_pt, _A4_LENGTH_PT)
    return px_per_pt * _scale(width_pt * px_per_pt, height_pt * px_per_pt, working_megapixels)


def _scale(width: float, height: float, megapixels: float) -> float:
    return min(1.0, math.sqrt(megapixels * 1e6 / (width * height)))


def _check_array(array: Array) -> None:
    has_picture_shape = array.ndim >= 2 and array.shape[2:] in ((), (3,), (4,))  # grey, RGB or RGBA
    if array.dtype != np.uint8 or not has_picture_shape or not array.size:
        raise InputError(f"An array of {array.dtype} in the shape {array.shape} is no 8-bit grey or RGB picture.")


def _check_sheets(count: int, name: str) -> None:
    if count > MAX_SHEETS:
        raise InputError(f"{name}: has {count} pages; the limit is {MAX_SHEETS}. Save the pages of one ECG alone.")


def _too_large(name: str, megapixels: float) -> InputError:
    return InputError(f"{name}: has more than {megapixels:g} megapixels. Take the photo at the camera's usual size.")
