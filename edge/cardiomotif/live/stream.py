"""What a source of live sound gives."""

from collections.abc import Iterator
from dataclasses import dataclass

from cardiomotif.core.arrays import Array
from cardiomotif.core.errors import InputError
from cardiomotif.sound.quality.gate import LOWEST_RATE_HZ
from cardiomotif.sound.readers.audio import check_stream


@dataclass(frozen=True)
class Stream:
    name: str
    blocks: Iterator[Array]  # float32 samples by channels
    rate_hz: int
    channels: int

    def __post_init__(self) -> None:
        check_stream(self.name, self.rate_hz, self.channels)
        if self.rate_hz < LOWEST_RATE_HZ:  # no amount of waiting would help
            raise InputError(f"{self.name}: a rate of {self.rate_hz} Hz is too low for a murmur. Set 2000 Hz or more.")
