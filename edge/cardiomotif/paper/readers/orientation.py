"""Turning a photo as its EXIF data say, however odd the rest of them is."""

import warnings

from cardiomotif.core.arrays import Array
from cardiomotif.core.extras import needs_extra

with needs_extra("photo", "Reading a paper ECG"):
    import cv2
    from PIL import ExifTags, Image

AS_STORED = 1
_TURNS = {3: cv2.ROTATE_180, 6: cv2.ROTATE_90_CLOCKWISE, 8: cv2.ROTATE_90_COUNTERCLOCKWISE}
_MIRRORED = {2: AS_STORED, 4: 3, 5: 6, 7: 8}  # each is another orientation, and then left for right


def exif_orientation(image: Image.Image) -> int:
    """That tag alone is read, and none is written: Pillow cannot write back a tag that a camera has mistyped."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = image.getexif().get(ExifTags.Base.Orientation, AS_STORED)
        return value[0] if isinstance(value, bytes) else int(value)
    except Exception:  # broken EXIF data fail in many ways, and the digitiser finds the way up by itself
        return AS_STORED


def upright(picture: Array, orientation: int) -> Array:
    turn = _TURNS.get(_MIRRORED.get(orientation, orientation))
    if turn is not None:
        picture = cv2.rotate(picture, turn)
    return cv2.flip(picture, 1) if orientation in _MIRRORED else picture
