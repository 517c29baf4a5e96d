"""`cardiomotif doctor`."""

import json
import platform
import struct
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from cardiomotif import __version__
from cardiomotif.cli.options import as_usage_error, json_option
from cardiomotif.core.backends import BACKENDS
from cardiomotif.core.errors import CardiomotifError
from cardiomotif.core.profiles import Profile, active_profile
from cardiomotif.doctor.trial import Trial, try_bundle
from cardiomotif.live.microphones import list_microphones
from cardiomotif.screening.bundle import find_bundle, shipped_names

_PACKAGES = "numpy onnxruntime ai-edge-litert tflite-runtime soundfile av opencv-python-headless pillow-heif uvicorn"


@click.command()
@click.argument("models", metavar="[NAME|FILE]...", nargs=-1)
@json_option
def doctor(models: Sequence[str], as_json: bool) -> None:
    """Check this machine: run each model's probes on each back end, time a screening, and list the microphones.

    Without arguments it checks the shipped models. Exit status: 1 if a check fails, or if no model can run.
    """
    with as_usage_error():
        paths = {model: find_bundle(model) for model in models or shipped_names()}
    profile = active_profile()

    def say(line: str) -> None:
        if not as_json:
            click.echo(line)

    system = f"Python {platform.python_version()} on {platform.machine()}, {8 * struct.calcsize('P')}-bit"
    packages = _installed()
    say(f"cardiomotif {__version__}, {system}")
    say(f"Profile: {profile.name}, for a {profile.title}")
    say("Packages: " + ", ".join(f"{name} {version}" for name, version in packages.items()))

    checks: list[dict[str, Any]] = []
    with TemporaryDirectory() as scratch:
        for model, path in paths.items():
            for backend in BACKENDS:
                trial = try_bundle(path, backend, profile, Path(scratch))
                checks.append({"model": model, "backend": backend, **asdict(trial)})
                say(f"{model:{max(map(len, paths))}}  {backend:6}  {trial.status:7}  {_describe(trial, profile)}")

    try:
        microphones, lack = list_microphones(), "none was found"
    except CardiomotifError as error:
        microphones, lack = [], str(error)
    for found in microphones:
        say(f"Microphone {found.number}: {found.name}, {found.rate_hz} Hz{' (default)' * found.is_default}")
    if not microphones:
        say(f"Microphones: {lack}")

    statuses = {check["status"] for check in checks}
    is_well = "ok" in statuses and "failed" not in statuses
    say("This machine can screen." if is_well else "This machine is not ready to screen.")
    if as_json:
        facts = {"ok": is_well, "version": __version__, "system": system, "profile": profile.name, "packages": packages}
        click.echo(json.dumps({**facts, "checks": checks, "microphones": list(map(asdict, microphones))}))
    sys.exit(0 if is_well else 1)


def _installed() -> dict[str, str]:
    versions = {}
    for name in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _describe(trial: Trial, profile: Profile) -> str:
    if trial.status != "ok":
        return trial.reason or ""
    text = f"probes within {trial.probe_error:.0e}, a screening in {trial.screening_s:.2f} s"
    if trial.memory_mb:
        text += f" and {trial.memory_mb} MB" + ", more than the profile allows" * (trial.memory_mb > profile.memory_mb)
    return text
