"""What the station takes on, so that its memory is bounded whatever arrives."""

from dataclasses import dataclass

from cardiomotif.core.profiles import Profile


@dataclass(frozen=True)
class Limits:
    upload_bytes: int
    megapixels: float  # as decoded; a JPEG may have several times as many
    uploads_held: int  # in memory at once. The other requests wait unread, which costs next to nothing
    requests: int = 24  # being screened, received, or waiting
    sound_s: int = 120
    stall_s: float = 15  # without a byte of an upload
    upload_s: float = 120

    @classmethod
    def of(cls, profile: Profile) -> "Limits":
        return cls(profile.upload_mb * 1_000_000, profile.decoded_megapixels, 3 if profile.is_cramped else 6)
