"""What a result reports of a sound, beside its findings."""

from cardiomotif.core.results import Measurements
from cardiomotif.sound.prepared import Phonogram


def measure_sound(sound: Phonogram) -> Measurements:
    return {"heart_rate_bpm": measure_rate_bpm(sound)}


def measure_rate_bpm(sound: Phonogram) -> int:
    return round(sound.cycle.rate_bpm)
