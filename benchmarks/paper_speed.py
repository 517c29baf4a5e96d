"""Digitising a phone photo on one core, beside Pillow's decoding of the same file; its memory; and cost against size.

python benchmarks/paper_speed.py build/data
"""

import argparse
import io
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from threadpoolctl import threadpool_limits

import cardiomotif
from cardiomotif_train.data.manifests import read_manifest

TURNS = 3
PEAK = """
import cardiomotif, sys
for photo in sys.argv[1:]:
    cardiomotif.digitize(photo)
print(open("/proc/self/status").read())
"""


def decode(path: Path) -> None:
    with Image.open(path) as image:
        image.load()


def median_seconds(*rivals: Callable[[], object]) -> np.ndarray:
    spent_s = np.zeros((TURNS, len(rivals)))
    for turn, rival in np.ndindex(spent_s.shape):
        start = time.process_time()
        rivals[rival]()
        spent_s[turn, rival] = time.process_time() - start
    return np.median(spent_s, axis=0)


def warm(photos: list[Path]) -> None:
    cardiomotif.digitize(photos[0])
    pairs = [(partial(cardiomotif.digitize, photo), partial(decode, photo)) for photo in photos]
    ours_ms, pillows_ms = 1000 * np.array([median_seconds(*pair) for pair in pairs]).T
    ratios = ours_ms / pillows_ms
    print(
        f"Warm, over {len(photos)} photos: {np.median(ours_ms):.0f} ms; Pillow {np.median(pillows_ms):.0f} ms; "
        f"{np.median(ratios):.1f} times that, from {ratios.min():.1f} to {ratios.max():.1f}"
    )


def memory(photos: list[Path]) -> None:
    status = subprocess.run([sys.executable, "-c", PEAK, *photos], capture_output=True, text=True, check=True).stdout
    print(f"Peak memory of a new process: {int(status.split('VmHWM:')[1].split()[0]) * 1024 / 1e6:.0f} MB")


def growth(photo: Path) -> None:
    with Image.open(photo) as image:
        for megapixels in (3, 9, 30, 90):
            scale, file = np.sqrt(megapixels * 1e6 / (image.width * image.height)), io.BytesIO()
            image.resize((round(image.width * scale), round(image.height * scale))).save(file, "JPEG", quality=90)
            (spent_s,) = median_seconds(partial(cardiomotif.digitize, file.getvalue()))
            print(f"{megapixels} megapixels: {1000 * spent_s:.0f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    paths = [row.path for row in read_manifest(parser.parse_args().data / "photos").rows]
    photos = [path for path in paths if round(np.prod(Image.open(path).size) / 1e6) == 9]
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        warm(photos)
        memory(photos[:5])
        growth(photos[0])
