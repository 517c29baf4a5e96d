import csv
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
from click.testing import CliRunner

import cardiomotif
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


@pytest.fixture(scope="session")
def hearts(real_data):
    """Whole real recordings. The model is unsure of `borderline`, so any change to it shows in the probability."""
    ranges, found = {"normal": (0, 0.05), "borderline": (0.3, 0.7), "murmur": (0.97, 1)}, {}
    with (real_data("circor") / "manifest.csv").open() as file:
        paths = [real_data("circor") / row["path"] for row in csv.DictReader(file)]
    for path in paths:
        samples, rate_hz = soundfile.read(path)
        parts = [samples, *(samples[at * rate_hz :][: 3 * rate_hz] for at in range(0, 13, 2))]
        if len(samples) < 15 * rate_hz:
            continue
        results = [cardiomotif.screen(cardiomotif.Sound(part, rate_hz)) for part in parts]
        if all(result.status == "ok" for result in results):
            chance = results[0].findings["murmur"].probabilities["present"]
            found = {name: path for name, (low, high) in ranges.items() if low <= chance <= high} | found
        if len(found) == len(ranges):
            return SimpleNamespace(**found)
    raise AssertionError(f"Only {list(found)} were found.")


@pytest.fixture(scope="session")
def photo(real_data):
    return real_data("photos") / "00012_hr.jpg"


@pytest.fixture(scope="session")
def signal(real_data):
    return real_data("ptbxl") / "00001_lr.hea"


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """`with serving(*options) as station` runs the real command. What it printed is in `station.log` afterwards."""

    @contextmanager
    def serve(*options):
        home = tmp_path_factory.mktemp("station")
        command = [sys.executable, "-m", "cardiomotif", "serve", "--port", "0", "--state", home / "state", *options]
        environment = os.environ | {"HOME": str(home), "TMPDIR": str(home), "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(list(map(str, command)), cwd=home, env=environment, **pipes) as process:
            station = SimpleNamespace(pid=process.pid, home=home, log=process.stdout.readline())
            try:
                address = re.search(r"https?://\S+", station.log)
                assert address, station.log + process.stdout.read()
                station.url = address[0]
                yield station
            finally:
                process.terminate()
                station.log += process.stdout.read()

    return serve


@pytest.fixture(scope="session")
def plugin_wheel(tmp_path_factory):
    """The manual's example of a block in another package. Each of its files begins with its name."""
    from hatchling.builders.wheel import WheelBuilder

    folder = tmp_path_factory.mktemp("plugin")
    (folder / "loudness").mkdir()
    (folder / "loudness" / "__init__.py").touch()
    manual = (ROOT / "docs" / "plugins.md").read_text()
    for name, text in re.findall(r"(?ms)^```(?:python|toml)\n# (\S+)\n(.*?)^```", manual):
        (folder / name).write_text(text)
    return Path(next(WheelBuilder(str(folder)).build(directory=str(folder / "dist"))))
