"""Names that recipes and bundles use for classes, which are imported only when asked for."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TypeVar

Item = TypeVar("Item")


class Registry(Mapping[str, Item]):
    """Maps a name to the object at `"module:attribute"`. A file can only ever name what is listed in one."""

    def __init__(self, *tables: Mapping[str, str]) -> None:
        self._tables = tables

    @property
    def _places(self) -> dict[str, str]:
        """Joined anew each time, so that a name counts whenever it was added to its table."""
        return {name: place for table in self._tables for name, place in table.items()}

    def __getitem__(self, name: str) -> Item:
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
