"""Decoding pictures as people have them, and the limits."""

import io
import struct
import subprocess
import sys
import zlib

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps

from cardiomotif.core.errors import InputError
from cardiomotif.paper.readers import limits
from cardiomotif.paper.readers.pictures import read_pictures

Y, X = np.mgrid[:120, :160]
COLOURS = np.dstack([X + 90, Y + 100, 250 - X]).astype(np.uint8)
PICTURE = Image.fromarray(COLOURS)
GREYS = np.asarray(PICTURE.convert("L"))
FORMATS = ["JPEG", "PNG", "BMP", "WEBP", "TIFF", "HEIF", "PDF"]


def saved(image, kind, **options):
    pillow_heif.register_heif_opener()
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def assert_shows(source, expected):
    (picture,) = read_pictures(source)
    assert picture.dtype == np.uint8
    assert picture.shape[1] / picture.shape[0] == pytest.approx(expected.shape[1] / expected.shape[0], rel=0.01)
    shown = np.asarray(Image.fromarray(picture).resize(expected.shape[1::-1]), int)
    assert np.abs(shown - np.atleast_3d(expected)).mean() < 3


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_is_known_by_its_content(tmp_path, kind):
    path = tmp_path / "ékg 1.txt"
    path.write_bytes(saved(PICTURE, kind))
    assert_shows(path, COLOURS)


@pytest.mark.parametrize(("mode", "kind"), [("CMYK", "JPEG"), ("CMYK", "TIFF"), ("RGBA", "PNG"), ("YCbCr", "JPEG")])
def test_other_colour_models_give_the_same_colours(mode, kind):
    assert_shows(saved(PICTURE.convert(mode), kind), COLOURS)


def test_a_palette_and_a_fax_are_read():
    assert_shows(saved(PICTURE.quantize(), "PNG"), COLOURS)
    assert_shows(saved(Image.fromarray(X > 80), "TIFF", compression="group4"), 255 * (X > 80))


@pytest.mark.parametrize(
    ("kind", "dtype", "white"),
    [("PNG", "<u2", 65535), ("TIFF", ">u2", 65535), ("TIFF", "<u2", 4095), ("TIFF", "f4", 1)],
)
def test_deep_greys_are_scaled_not_clipped(kind, dtype, white):
    greys = np.where(X == 0, 255, GREYS)
    assert_shows(saved(Image.fromarray((greys / 255 * white).astype(dtype)), kind), greys)


@pytest.mark.parametrize("mode", ["RGBA", "LA", "P"])
def test_what_is_transparent_is_white_paper(mode):
    ink = Image.fromarray(np.dstack([0 * X, 0 * X, 0 * X, 255 * (X > 80)]).astype(np.uint8))
    assert_shows(saved(ink.convert(mode), "PNG"), 255 * (X <= 80))


@pytest.mark.parametrize("kind", ["JPEG", "TIFF", "WEBP"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_turns_and_mirrors(kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(saved(PICTURE, "PNG", exif=exif))))
    assert_shows(saved(PICTURE, kind, exif=exif), np.asarray(expected))


def with_exif(*entries):
    """A JPEG with these (tag, type, count, value), whatever types the standard gives them."""
    table = b"".join(struct.pack("<HHI4s", *entry) for entry in entries)
    return saved(PICTURE, "JPEG", exif=b"Exif\0\0II*\0" + struct.pack("<IH", 8, len(entries)) + table + bytes(4))


@pytest.mark.parametrize(
    ("entries", "quarters"),
    [
        ([(0x0112, 3, 1, b"\6"), (0x011A, 2, 3, b"72")], -1),  # a resolution as text
        ([(0x010F, 11, 1, b"\0\0\x80?"), (0x0112, 3, 1, b"\x08")], 1),  # the maker as a number
        ([(0x0112, 3, 1, b"\3"), (0x8769, 2, 3, b"ab")], 2),  # the place of further tags as text
        ([(0x0112, 2, 2, b"6")], -1),  # the orientation itself as text, as a byte, and as nonsense
        ([(0x0112, 1, 1, b"\6")], -1),
        ([(0x0112, 2, 3, b"up")], 0),
    ],
)
def test_a_mistyped_exif_tag_does_not_refuse_a_photo(entries, quarters):
    assert_shows(with_exif(*entries), np.rot90(COLOURS, quarters))


@pytest.mark.parametrize("before", [b"\xef\xbb\xbf", b"Content-Type: application/pdf\r\n" * 30 + b"\r\n"])
def test_a_pdf_may_have_bytes_before_its_mark(before):
    assert_shows(before + saved(PICTURE, "PDF"), COLOURS)


def test_a_photo_that_mentions_a_pdf_is_still_a_photo():
    assert_shows(saved(PICTURE, "JPEG", comment="from %PDF-1.4"), COLOURS)


@pytest.mark.parametrize(("subsampling", "megapixels"), [("4:2:0", 60), ("4:4:4", 30)])
def test_a_progressive_jpeg_is_refused_before_its_coefficients_fill_a_small_board(monkeypatch, subsampling, megapixels):
    monkeypatch.setenv("CARDIOMOTIF_DEVICE", "zero2w")
    monkeypatch.setattr("cv2.setNumThreads", lambda _: None)
    content = saved(PICTURE, "JPEG", progressive=True, subsampling=subsampling)
    assert_shows(content, COLOURS)
    at = content.index(b"\xff\xc2") + 5
    with pytest.raises(InputError, match=f"progressive JPEG of more than {megapixels} megapixels"):
        next(read_pictures(content[:at] + struct.pack(">HH", 9000, 12000) + content[at + 4 :]))


@pytest.mark.parametrize("kind", ["PDF", "TIFF"])
def test_sheets_come_in_order_up_to_a_limit(kind):
    first, *others = (Image.new("RGB", (30, 4), (20 * number,) * 3) for number in range(limits.MAX_SHEETS + 1))
    sheets = read_pictures(saved(first, kind, save_all=True, append_images=others[:2]))
    assert [np.median(sheet) for sheet in sheets] == pytest.approx([0, 20, 40], abs=2)
    with pytest.raises(InputError, match="has 13 pages; the limit is 12"):
        next(read_pictures(saved(first, kind, save_all=True, append_images=others)))


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "PDF"])
def test_a_large_picture_is_reduced_to_what_the_device_can_work_on(monkeypatch, kind):
    monkeypatch.setenv("CARDIOMOTIF_DEVICE", "zero2w")
    monkeypatch.setattr("cv2.setNumThreads", lambda _: None)
    (picture,) = read_pictures(saved(Image.new("L", (4000, 3000), 200), kind))
    assert 2.5e6 < picture[..., 0].size < 4.01e6


@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_file_is_decoded_or_named_with_the_cause(tmp_path, kind):
    content, rng, path = saved(PICTURE.resize((160, 16)), kind), np.random.default_rng(0), tmp_path / "damaged"
    refused = 0
    for trial in range(24):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(min(len(damaged), 600), size=3)] = rng.integers(256, size=3)
        path.write_bytes(damaged.tobytes() if trial % 2 else content[: len(content) * trial // 24])
        try:
            assert all(picture.shape[2] == 3 for picture in read_pictures(path))
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
            refused += 1
    assert refused >= 8


@pytest.mark.parametrize("array", [np.zeros((9, 9)), np.zeros(9, np.uint8), np.zeros((9, 9, 2), np.uint8)])
def test_an_array_that_is_no_picture_is_an_error(array):
    with pytest.raises(InputError, match="no 8-bit grey or RGB picture"):
        next(read_pictures(array))


def claiming_png(width, height):
    content = bytearray(saved(PICTURE, "PNG"))
    content[16:24] = struct.pack(">II", width, height)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    return bytes(content)


def claiming_jpeg(width, height):
    content = saved(PICTURE, "JPEG")
    at = content.index(b"\xff\xc0") + 5
    return content[:at] + struct.pack(">HH", height, width) + content[at + 4 :]


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory in Linux's way")
def test_files_past_the_limits_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "a.png").write_bytes(claiming_png(11_000, 11_000))
    (tmp_path / "b.png").write_bytes(claiming_png(100_000, 100_000))
    (tmp_path / "c.jpg").write_bytes(claiming_jpeg(60_000, 60_000))
    with (tmp_path / "d.bmp").open("wb") as file:
        file.write(saved(PICTURE, "BMP"))
        file.truncate(limits.MAX_MEGABYTES * 10**6 + 1)
    capped = (
        "import os, resource; os.environ['OPENBLAS_NUM_THREADS'] = '1';"
        "resource.setrlimit(resource.RLIMIT_DATA, (300 << 20,) * 2); resource.setrlimit(resource.RLIMIT_CPU, (10, 10));"
        "from cardiomotif.cli import main; main()"
    )
    command = [sys.executable, "-c", capped, "digitize", "a.png", "b.png", "c.jpg", "d.bmp", "-o", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "")
    assert [line.split(". ")[0] for line in done.stdout.splitlines()] == [
        *(f"Error: {name}: has more than 120 megapixels" for name in ("a.png", "b.png", "c.jpg")),
        "Error: d.bmp: is larger than 400 MB",
    ]
