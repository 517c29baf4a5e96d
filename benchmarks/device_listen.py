"""`listen` through an hour of noise, which never gives it enough, and then a real heart: its memory and its cost.

python benchmarks/device_listen.py build/data
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import soundfile
import soxr

RATE_HZ, MINUTES = 48_000, 60

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    heart = soxr.resample(*soundfile.read(parser.parse_args().data / "circor" / "14241_AV.flac"), RATE_HZ)
    random = np.random.default_rng(0)
    command = [sys.executable, "-m", "cardiomotif", "listen", "-", "--rate", str(RATE_HZ), "--json"]
    with subprocess.Popen(
        command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        process = psutil.Process(child.pid)
        for minute in range(1, MINUTES + 1):
            child.stdin.write(random.integers(-2000, 2000, 60 * RATE_HZ, "<i2").tobytes())
            if minute in (1, 10, MINUTES):
                print(f"Minute {minute}: {process.memory_info().rss / 2**20:.1f} MB")
        print(f"{sum(process.cpu_times()[:2]) / (60 * MINUTES):.1%} of a core")
        result = json.loads(child.communicate(np.tile(2**14 * heart, 2).astype("<i2").tobytes())[0])
    print(result["status"], result["findings"], *result["notes"])
