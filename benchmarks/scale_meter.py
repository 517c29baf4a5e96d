"""What a run of the command costs, with all of its processes."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import psutil

_LOOK_EVERY_S = 0.2
_LOOKS_PER_SEARCH = 15  # for new processes, which is slow enough to disturb the measurement


@dataclass(frozen=True)
class Cost:
    wall_s: float
    processor_s: float
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.0f} s, {self.processor_s:.0f} s of processor time, {self.peak_gb:.2f} GB"


def cost_of(*arguments: str | int | Path, cores: int | None = None) -> Cost:
    """Memory is the sum over the processes, which counts the libraries that they share more than once."""
    started, peak, spent_s = time.monotonic(), 0, {}
    command = psutil.Popen([sys.executable, "-m", "cardiomotif", *map(str, arguments)], stdout=subprocess.DEVNULL)
    command.cpu_affinity(command.cpu_affinity()[:cores])  # or OpenCV and BLAS would borrow the others
    for look in takewhile(lambda _: command.poll() is None, count()):
        with suppress(psutil.Error):
            if look % _LOOKS_PER_SEARCH == 0:
                processes = [command, *command.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in processes))
            spent_s |= {process.pid: sum(process.cpu_times()[:2]) for process in processes}
        time.sleep(_LOOK_EVERY_S)
    if command.returncode:
        sys.exit(command.returncode)
    return Cost(time.monotonic() - started, sum(spent_s.values()), peak / 1e9)
