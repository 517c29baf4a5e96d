"""USB stethoscopes and microphones, through PortAudio."""

import queue
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError, MissingExtraError, suggest
from cardiomotif.core.extras import needs_extra
from cardiomotif.live.stream import Stream

SILENT_FOR_S = 3.0  # an unplugged device often just stops calling back
_BLOCK_S = 0.05
_MOST_WAITING_BLOCKS = 200
_MOST_CHANNELS = 2  # some stethoscopes speak on the right channel alone; sound servers offer dozens


@dataclass(frozen=True)
class Microphone:
    number: int
    name: str
    rate_hz: int
    channels: int
    is_default: bool


def list_microphones() -> list[Microphone]:
    portaudio = _portaudio()
    return [
        Microphone(
            number,
            entry["name"],
            round(entry["default_samplerate"]),
            min(entry["max_input_channels"], _MOST_CHANNELS),
            number == portaudio.default.device[0],
        )
        for number, entry in enumerate(portaudio.query_devices())
        if entry["max_input_channels"]
    ]


def find_microphone(wanted: str | None) -> Microphone:
    """By its number or a part of its name; otherwise the system's default."""
    microphones = list_microphones()
    if not microphones:
        raise InputError("No microphone was found. Plug the stethoscope in, and check that this user may record.")
    if wanted is None:
        return max(microphones, key=lambda microphone: microphone.is_default)
    exact = [found for found in microphones if wanted in (str(found.number), found.name)]
    partial = [found for found in microphones if wanted.casefold() in found.name.casefold() and not wanted.isdigit()]
    fitting = exact or partial
    if not fitting:
        raise InputError(f"There is no microphone '{wanted}'. {suggest(wanted, (m.name for m in microphones))}")
    if len(fitting) > 1:
        listed = ", ".join(f"{found.number} ({found.name})" for found in fitting)
        raise InputError(f"Several microphones are called '{wanted}'. Give a number: {listed}.")
    return fitting[0]


@contextmanager
def recording(microphone: Microphone, rate_hz: int | None, channels: int | None) -> Iterator[Stream]:
    portaudio = _portaudio()
    rate_hz, channels = rate_hz or microphone.rate_hz, channels or microphone.channels
    inbox = _Inbox(microphone.name)
    stream = Stream(microphone.name, inbox.blocks(), rate_hz, channels)
    device = None
    try:
        device = portaudio.InputStream(
            rate_hz, round(_BLOCK_S * rate_hz), microphone.number, channels, "float32", "high", callback=inbox.receive
        )
        device.start()
        yield stream
    except portaudio.PortAudioError as error:
        raise InputError(
            f"{microphone.name}: cannot record at {rate_hz} Hz ({error.args[0]}). Check that it is plugged in and "
            "that no other program is using it."
        ) from error
    finally:
        if device is not None:
            device.close()


class _Inbox:
    """Carries blocks over from PortAudio's thread."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._waiting: queue.Queue[tuple[Array, bool]] = queue.Queue(_MOST_WAITING_BLOCKS)
        self._has_lost_sound = False

    def receive(self, block: Array, frames: int, time: Any, status: Any) -> None:
        follows_gap, self._has_lost_sound = self._has_lost_sound or status.input_overflow, True
        with suppress(queue.Full):
            self._waiting.put((block.copy(), follows_gap), timeout=1)
            self._has_lost_sound = False

    def blocks(self) -> Iterator[Array]:
        has_begun = False
        while True:
            try:
                block, follows_gap = self._waiting.get(timeout=SILENT_FOR_S)
            except queue.Empty:
                raise InputError(f"{self._name}: has stopped sending sound. Plug it in, and listen again.") from None
            if follows_gap and has_begun:  # the join would pass for a heart sound, and shift the rhythm
                raise InputError(f"{self._name}: some sound was lost. Close other programs, and listen again.")
            has_begun = True
            yield block


def _portaudio() -> ModuleType:
    with needs_extra("audio", "Recording from a microphone"):
        try:
            import sounddevice
        except ImportError:
            raise
        except OSError as error:
            raise MissingExtraError("Recording from a microphone needs PortAudio: apt install libportaudio2") from error
        except Exception as error:  # its own type, which cannot be had without the import
            raise InputError(f"The sound system does not start ({error}). Check its settings.") from error
    return sounddevice
