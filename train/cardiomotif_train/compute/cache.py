"""Results on disk, by the digest of their work and of the code that did it. Losing any of them only costs time."""

import hashlib
import os
import re
import secrets
import shutil
import zlib
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from cardiomotif_train.compute.digests import running_code

_ENTRY = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]+\.partial)?")
_TRIMMED_TO = 0.9  # of the limit, which leaves room for what is written until the next look


class Cache:
    """Entries are pickles, and hold recordings, so they lie in a folder that only this user can open."""

    _unchecked_bytes: ClassVar[int] = 0  # written by this process, whose tasks each bring a Cache of their own

    def __init__(self, folder: Path, limit_gb: float, temporary: bool = False) -> None:
        self.folder, self.limit_gb, self.temporary = folder, limit_gb, temporary
        self._entries = folder / "entries"
        self.fault = self._open()

    def __reduce__(self) -> tuple[type["Cache"], tuple[Path, float, bool]]:
        return Cache, (self.folder, self.limit_gb, self.temporary)

    def has(self, key: str) -> bool:
        return not self.fault and self._path(key).is_file()

    def read(self, key: str) -> bytes | None:
        if self.fault:
            return None
        path = self._path(key)
        try:
            stored = path.read_bytes()
            os.utime(path)  # the least recently used go first
        except OSError:
            return None
        content = stored[4:]
        return content if content and stored[:4] == _checksum(content) else None

    def write(self, key: str, content: bytes) -> None:
        """A full disk, or a folder that was removed, does not stop the work."""
        if self.fault:
            return
        path = self._path(key)
        partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
        try:
            path.parent.mkdir(exist_ok=True)
            # Waiting for the disk would take longer than most entries' work; the checksum catches a power cut.
            partial.write_bytes(_checksum(content) + content)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()
        Cache._unchecked_bytes += len(content)
        if Cache._unchecked_bytes > (1 - _TRIMMED_TO) * self.limit_gb * 1e9:
            self.trim()

    def trim(self) -> None:
        """Keep within the limit, and within half of the room that the disk has for the cache."""
        Cache._unchecked_bytes = 0
        if self.fault:
            return
        entries = []
        with suppress(OSError):
            for shard in self._entries.glob("[0-9a-f][0-9a-f]/"):
                for entry in os.scandir(shard):
                    with suppress(OSError):  # another process is trimming too
                        if _ENTRY.fullmatch(entry.name):
                            entries.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
            used = sum(size for _, size, _ in entries)
            room = _TRIMMED_TO * min(self.limit_gb * 1e9, (used + shutil.disk_usage(self._entries).free) / 2)
            for _, size, path in sorted(entries):
                if used <= room:
                    break
                Path(path).unlink(missing_ok=True)
                used -= size

    def _open(self) -> str | None:
        """Why the cache cannot be used, if so. Another machine makes no temporary folder: none would clear it."""
        try:
            self._entries.mkdir(0o700, parents=not self.temporary, exist_ok=True)
            status = self._entries.stat()
        except OSError as error:
            return (error.strerror or str(error)).lower()
        if os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
            return "other users can write to it"
        return None

    def _path(self, key: str) -> Path:
        name = hashlib.sha256((running_code().stamp + key).encode()).hexdigest()
        return self._entries.joinpath(name[:2], name)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "big")
