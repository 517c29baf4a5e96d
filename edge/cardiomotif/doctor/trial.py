"""One bundle on one back end, in a process of its own: the memory is its alone, and a crash ends only it."""

import json
import os
import re
import subprocess
import sys
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from cardiomotif.core.errors import CardiomotifError, InputError, MissingExtraError
from cardiomotif.core.profiles import VARIABLE, Profile
from cardiomotif.doctor.synthetic_inputs import write_synthetic_input
from cardiomotif.screening.bundle import read_bundle
from cardiomotif.screening.screener import Screener

_TRAINING_PACKAGES = ("numba", "scipy", "sklearn", "torch")


@dataclass(frozen=True)
class Trial:
    status: str  # "ok", "failed", or "skipped" where something optional is not installed
    reason: str | None = None
    probe_error: float | None = None
    screening_s: float | None = None
    memory_mb: int | None = None  # at its peak, where the system tells
    needs: tuple[str, ...] = ()  # packages that a device's install does not bring


def try_bundle(path: Path, backend: str, profile: Profile, scratch: Path) -> Trial:
    try:
        input_path = write_synthetic_input(read_bundle(path).manifest["input"]["kind"], scratch)
    except CardiomotifError as error:
        return _refused(error)
    except KeyError:
        return Trial("failed", f"{path}: takes a kind of input that this version does not know.")
    command = [sys.executable, "-P", "-m", __name__, str(path), backend, str(input_path)]
    environment = os.environ | {VARIABLE: profile.name}
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment)
    if done.returncode:
        last_words = done.stderr.strip().rpartition("\n")[2]
        return Trial("failed", f"The {backend} back end crashed with status {done.returncode}. {last_words}".strip())
    return Trial(**json.loads(done.stdout.splitlines()[-1]))


def _refused(error: CardiomotifError) -> Trial:
    return Trial("skipped" if isinstance(error, MissingExtraError) else "failed", str(error))


def _try_here(path: Path, backend: str, input_path: Path) -> Trial:
    screener = Screener(read_bundle(path), backend)
    probes, expected = screener.bundle.probes()
    pairs = zip(screener.classify(probes), expected, strict=True)
    probe_error = max(float(np.abs(found - wanted).max()) for found, wanted in pairs)

    started = time.perf_counter()
    screening = screener.screen(input_path, {})
    if screening.prepared is None:
        raise InputError(f"The synthetic recording could not be screened. {screening.result.reason}")
    if screening.features is None:  # the gate is free to see through a made-up recording, but the rest must be timed
        screener.classify(screener.features.of(screening.prepared, {})[np.newaxis])
    screening_s = round(time.perf_counter() - started, 3)
    needs = (*screener.bundle.packages(), *(name for name in _TRAINING_PACKAGES if name in sys.modules))
    return Trial("ok", None, probe_error, screening_s, peak_memory_mb(), needs)


def peak_memory_mb(process: int | str = "self") -> int | None:
    if sys.platform == "darwin" and process == "self":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 20
    # On Linux that call would count the parent's memory too.
    status = Path(f"/proc/{process}/status")
    peak = status.exists() and re.search(r"VmHWM:\s*(\d+) kB", status.read_text())
    return int(peak[1]) >> 10 if peak else None


if __name__ == "__main__":
    try:
        trial = _try_here(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
    except CardiomotifError as fault:
        trial = _refused(fault)
    print(json.dumps(asdict(trial)))
