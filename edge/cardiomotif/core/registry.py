"""Names that recipes and bundles use for classes, which are imported only when asked for."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any


class Registry(Mapping[str, Any]):
    """Maps a name to the object at `"module:attribute"`. A file can only ever name what is listed in one."""

    def __init__(self, places: Mapping[str, str]) -> None:
        self._places = places

    def __getitem__(self, name: str) -> Any:
        module, attribute = self._places[name].split(":")
        return getattr(import_module(module), attribute)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def name_of(self, instance: object) -> str:
        place = f"{type(instance).__module__}:{type(instance).__name__}"
        return {place: name for name, place in self._places.items()}[place]
