"""The station's peak memory with twenty clients at once, who send the largest files of each kind that it takes.

python benchmarks/device_station.py build/data [--device zero2w] [--backend tflite]
"""

import argparse
import io
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pillow_heif
import soundfile
import soxr
from PIL import Image

from cardiomotif.core.profiles import PROFILES
from cardiomotif.doctor.trial import peak_memory_mb
from cardiomotif.station.limits import Limits

CLIENTS = 20
AS_THE_UNIT_SETS = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}


def uploads(data: Path, limits: Limits) -> list[tuple[str, bytes]]:
    def saved(picture: Image.Image, kind: str, **options) -> bytes:
        file = io.BytesIO()
        picture.save(file, kind, **options)
        return file.getvalue()

    pillow_heif.register_heif_opener()
    photos = [Image.open(path) for path in sorted((data / "photos").glob("*.jpg"))[:8]]
    phone = [photo.resize((4032, 3024) if photo.width > photo.height else (3024, 4032)) for photo in photos]
    heart = soxr.resample(*soundfile.read(data / "circor" / "14241_AV.flac"), 48000)
    sound = io.BytesIO()
    soundfile.write(sound, np.resize(heart, limits.sound_s * 48000), 48000, format="WAV")
    rows = np.tile(np.sin(np.arange(500) * np.pi / 500) ** 200, limits.upload_bytes // 3600)
    return [
        ("12-megapixel HEIC", saved(phone[0], "HEIF", enc_params={"preset": "ultrafast"})),
        ("48-megapixel JPEG", saved(phone[1].resize((2 * phone[1].width, 2 * phone[1].height)), "JPEG")),
        ("12-megapixel PNG", saved(phone[2].point(lambda level: level & 0xF0).convert("RGBA"), "PNG")),
        *(("12-megapixel JPEG", saved(photo, "JPEG", quality=98)) for photo in phone[3:]),
        ("PDF", (data / "formats" / "schiller.pdf").read_bytes()),
        ("two minutes of WAV", sound.getvalue()),
        ("long CSV", ("II\n" + "\n".join(f"{value:.4f}" for value in rows)).encode()),
    ]


def measure(data: Path, device: str, backend: str) -> None:
    profile = PROFILES[device]
    limits = Limits.of(profile)
    files = (uploads(data, limits) * 2)[:CLIENTS]
    command = [sys.executable, "-m", "cardiomotif", "serve", "--port", "0", "--device", device, "--backend", backend]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | AS_THE_UNIT_SETS) as station:
        try:
            url = station.stdout.readline().split()[-1]
            httpx.get(f"{url}api/status", timeout=None).raise_for_status()
            idle_mb = peak_memory_mb(station.pid)

            def send(upload: tuple[str, bytes]) -> str:
                query = {"evidence": "true", "set": ["rate_hz=500", "unit=mV"]}
                answer = httpx.post(f"{url}api/screen", params=query, content=upload[1], timeout=None)
                return f"{upload[0]}: {answer.json()['status']} {answer.json()['reason'] or ''}"

            with ThreadPoolExecutor(CLIENTS) as clients:
                outcomes = Counter(clients.map(send, files))
            peak_mb = peak_memory_mb(station.pid)
        finally:
            station.terminate()
    for outcome, count in outcomes.items():
        print(f"{count:3} × {outcome}")
    held_mb = limits.uploads_held * profile.upload_mb  # in memory, but not counted as the process's
    print(
        f"{idle_mb} MB idle; {peak_mb} MB at the peak, and up to {held_mb} MB of uploads; {profile.memory_mb} allowed"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--device", default="zero2w", choices=PROFILES)
    parser.add_argument("--backend", default="onnx")
    measure(**vars(parser.parse_args()))
