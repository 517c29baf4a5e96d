"""As a newcomer installs it: the wheel into an empty environment, and the Pi's script."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest
from packaging.requirements import Requirement


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def base(wheel, fetched, tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    pip = (sys.executable, "-m", "pip", "--python", folder / "bin/python")
    run(*pip, "install", "--no-index", "--find-links", fetched("base-wheels"), wheel)
    return folder


def test_the_base_install_is_small_and_screens_sounds_and_signals(base, hearts, signal):
    assert sum(path.lstat().st_size for path in base.rglob("*")) < 200e6
    lines = run(base / "bin/cardiomotif", "screen", "--json", hearts.murmur, signal, cwd=base).splitlines()
    assert [json.loads(line)["status"] for line in lines] == ["ok", "ok"]
    assert "train" in run(base / "bin/cardiomotif", "--help")


def test_the_base_install_names_the_extra_that_is_missing(base, hearts, photo, real_data):
    for extra, arguments in (
        ("photo", ["screen", photo]),
        ("photo", ["digitize", photo, "-o", "out.csv"]),
        ("tflite", ["screen", hearts.murmur, "--backend", "tflite"]),
        ("formats", ["screen", real_data("formats") / "mortara.dcm"]),
        ("audio", ["listen"]),
        ("station", ["serve"]),
        ("train", ["export", "heart-sound", "--standalone", "-o", "out"]),
        ("train", ["train", real_data("pascal-a"), "--recipe", "heart-sound", "--target", "label", "-o", "out.cmb"]),
        ("train", ["evaluate", real_data("pascal-a"), "--model", "heart-sound", "--target", "label"]),
    ):
        said = run(base / "bin/cardiomotif", *arguments, status=1, cwd=base)
        assert f'pip install "cardiomotif[{extra}]"' in said
        assert len(said.splitlines()) <= 2, said  # the other is the notice


def test_the_32_bit_list_is_the_device_extra(checkout):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]

    def spelt_out(lines):
        for wanted in map(Requirement, lines):
            if wanted.name == "cardiomotif":
                yield from spelt_out(line for extra in wanted.extras for line in extras[extra])
            elif not wanted.marker or wanted.marker.evaluate({"platform_machine": "armv7l"}):
                yield from ((wanted.name, str(bound)) for bound in wanted.specifier)

    listed = (checkout / "devices/pi/requirements-32bit.txt").read_text().splitlines()
    wanted = set(spelt_out([*project["dependencies"], "cardiomotif[device]"]))
    assert set(spelt_out(line for line in listed if not line.startswith("#"))) == wanted


@pytest.fixture(scope="module")
def pi(checkout, wheel, tmp_path_factory):
    """A wheel folder for this machine, and a root to install it in. The dependencies are borrowed from the tests'."""
    folder, root = tmp_path_factory.mktemp("pi"), tmp_path_factory.mktemp("root")
    shutil.copytree(checkout / "devices/pi", folder, dirs_exist_ok=True)
    (folder / "wheels").mkdir()
    (folder / "wheels/target").write_text(f"3.{sys.version_info.minor} 64\n")
    shutil.copy(wheel, folder / "wheels")
    borrowed = {"PYTHONPATH": sysconfig.get_path("purelib"), "PIP_NO_DEPS": "1", "PIP_IGNORE_INSTALLED": "1"}

    def install(*options, status=0):
        environment = os.environ | borrowed | {"PYTHON": sys.executable}
        return run(folder / "install.sh", "--root", root, *options, status=status, env=environment)

    return install, root


@pytest.mark.skipif(sys.platform != "linux", reason="the script is for Linux")
def test_the_script_installs_and_a_failed_upgrade_changes_nothing(pi, checkout, plugin_wheel, tmp_path):
    install, root = pi
    model = shutil.copy(checkout / "edge/cardiomotif/models/heart-sound.cmb", tmp_path / "Zoë's own.cmb")
    assert "Profile: zero2w" in install("--device", "zero2w", "--model", model, "--plugin", plugin_wheel)
    settings = (root / "etc/default/cardiomotif").read_text()
    assert "CARDIOMOTIF_DEVICE=zero2w\n" in settings
    assert 'STATION_MODELS="--model /opt/cardiomotif/models/0.cmb"' in settings
    assert (root / "usr/local/bin/cardiomotif").resolve(strict=True).is_relative_to(root / "opt/cardiomotif")

    before = sorted((root / "opt/cardiomotif").iterdir())
    model.write_bytes(model.read_bytes()[:-500])
    assert "nothing was changed" in install("--device", "pi4", "--model", model, status=1)
    assert "zero2w, pi4 or pi5" in install("--device", "zero", status=1)
    assert sorted((root / "opt/cardiomotif").iterdir()) == before
    assert (root / "etc/default/cardiomotif").read_text() == settings

    install()
    assert sorted((root / "opt/cardiomotif").iterdir()) != before
    run(root / "opt/cardiomotif/current/bin/python", "-c", "import loudness")


def test_the_unit_is_valid_and_hardened(checkout, needs_program, tmp_path):
    needs_program("systemd-analyze")
    unit = tmp_path / "cardiomotif.service"
    text = (checkout / "devices/pi" / unit.name).read_text()
    unit.write_text(text.replace("/opt/cardiomotif/current/bin/cardiomotif", sys.executable))
    assert run("systemd-analyze", "verify", unit) == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)  # an exposure of 1.5 in 10


def test_the_scripts_pass_shellcheck(checkout, needs_program):
    needs_program("shellcheck")
    scripts = [*checkout.glob("devices/**/*.sh"), checkout / "devices/pi/cardiomotif-address", checkout / ".ci/devices"]
    run("shellcheck", "--external-sources", "--source-path=SCRIPTDIR", *scripts)
