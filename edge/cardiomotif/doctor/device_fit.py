"""Whether a bundle fits a device."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cardiomotif.core.backends import BACKENDS
from cardiomotif.core.errors import BundleError
from cardiomotif.core.profiles import Profile
from cardiomotif.doctor.trial import try_bundle
from cardiomotif.station.limits import Limits

STATION_MB = 80  # the web server, the decoders and the other models


def check_fit(path: Path, profile: Profile) -> str:
    """Screens here with the device's settings, on every back end that is installed. The sentence says how it went."""
    with TemporaryDirectory() as scratch:
        trials = {backend: try_bundle(path, backend, profile, Path(scratch)) for backend in BACKENDS}
    if failed := [trial for trial in trials.values() if trial.status == "failed"]:
        raise BundleError(failed[0].reason)
    peaks = {backend: trial.memory_mb for backend, trial in trials.items() if trial.memory_mb}
    if not peaks:
        raise BundleError(trials["onnx"].reason or "This system does not tell how much memory a screening takes.")

    limits = Limits.of(profile)
    room_mb = profile.memory_mb - STATION_MB - limits.uploads_held * profile.upload_mb
    taken = " and ".join(f"{peak_mb} MB on {backend}" for backend, peak_mb in peaks.items())
    figures = f"a screening takes {taken}, of the {room_mb} MB that the station leaves."
    if max(peaks.values()) > room_mb:
        raise BundleError(f"{path}: does not fit the {profile.title}: {figures}")
    needs = sorted({name for trial in trials.values() for name in trial.needs})
    return f"{path.name} fits the {profile.title}: {figures}" + "".join(f" Install {name} there too." for name in needs)
