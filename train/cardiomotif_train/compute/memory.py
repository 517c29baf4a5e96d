"""The recordings that a process keeps at hand. The others are read from the cache when their turn comes."""

import threading
from collections import OrderedDict

from cardiomotif.core.recording import Prepared

LIMIT_MB = 512  # as pickles, in each process; holds 2,000 twelve-lead ECGs


class MemoryCache:
    """Forgets the least recently used."""

    def __init__(self, limit_mb: float) -> None:
        self.limit_mb = limit_mb
        self._items: OrderedDict[str, tuple[Prepared, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: str) -> Prepared | None:
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def keep(self, key: str, item: Prepared, size_bytes: int) -> None:
        with self._lock:
            self._bytes += size_bytes - self._items.pop(key, (None, 0))[1]
            self._items[key] = item, size_bytes
            while self._bytes > self.limit_mb * 1e6:
                self._bytes -= self._items.popitem(last=False)[1][1]

    def clear(self) -> None:
        with self._lock:
            self._items.clear()
            self._bytes = 0


MEMORY_CACHE = MemoryCache(LIMIT_MB)
