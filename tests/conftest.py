import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile
from click.testing import CliRunner

from cardiomotif.cli import main

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

os.environ["CARDIOMOTIF_CACHE"] = "off"  # here, so that session fixtures and subprocesses leave the user's cache alone


@pytest.fixture(scope="session")
def real_data():
    """`real_data("circor")` is the folder of that set, unpacked on first use."""

    def unpacked(name):
        folder = ROOT / "build" / "data" / name
        unpack = SHARED / "data" / "unpack"
        if not folder.exists():
            if not unpack.exists():
                (pytest.fail if os.environ.get("CI") else pytest.skip)("needs the real recordings in ../shared/data")
            # Another test process may unpack the same set at the same time; the first to finish wins.
            done = subprocess.run([sys.executable, unpack, folder.parent, name], capture_output=True, text=True)
            assert folder.exists(), done.stderr
        return folder

    return unpacked


@pytest.fixture(scope="session")
def cli():
    """`cli("screen", path)` runs the command in this process. It fails on a traceback, or on another exit status."""

    def run(*arguments, status=0):
        done = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert done.exit_code == status, done.output
        assert "a fault in cardiomotif" not in done.output
        return done

    return run


@pytest.fixture(scope="session")
def needs_program():
    def find(name):
        if not shutil.which(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the program {name}")

    return find


@pytest.fixture(scope="session")
def sound_manifest(tmp_path_factory):
    """Two simulated recordings of each of 16 patients, with the columns `murmur`, `fast`, `age` and `sex`."""
    from cardiomotif_train.sound.simulators.heart import simulate_heart_sound

    folder = tmp_path_factory.mktemp("sounds")
    lines = ["path,patient,murmur,fast,age,sex"]
    for number in range(32):
        patient = number // 2
        murmur, fast = patient % 2, patient // 2 % 2
        sound = simulate_heart_sound(5, 65 + 55 * fast + patient, murmur=0.25 * murmur, seed=number)
        soundfile.write(folder / f"{number}.wav", sound.samples, sound.rate_hz)
        labels = ["absent", "present"][murmur], ["no", "yes"][fast]
        clinical = str(20 + patient) if patient else "", "MF"[patient > 8]
        lines.append(",".join([f"{number}.wav", f"p{patient}", *labels, *clinical]))
    (folder / "manifest.csv").write_text("\n".join(lines))
    return folder / "manifest.csv"
