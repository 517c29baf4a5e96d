"""Finding the feature blocks that other packages add, through their entry points."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, cast

from cardiomotif.core.errors import PluginError
from cardiomotif.core.registry import Item, Registry

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

# One group of entry points for each half of a block, since a device has no trainer.
MATCHERS_GROUP, BLOCKS_GROUP = "cardiomotif.matchers", "cardiomotif.blocks"


@cache
def entry_points_of(group: str) -> list["EntryPoint"]:
    from importlib.metadata import entry_points  # slow to import and to search, and built-in names need neither

    return sorted(entry_points(group=group), key=lambda entry: (entry.name, _package(entry)))


class PluginRegistry(Registry[Item]):
    """The built-in classes, and then those of one group of entry points. No package can replace a built-in one."""

    def __init__(self, *tables: Mapping[str, str], group: str, base: type) -> None:
        super().__init__(*tables)
        self._group, self._base = group, base

    def __getitem__(self, name: str) -> Item:
        if name in self._places:
            return super().__getitem__(name)
        entries = self._entries(name)
        if not entries:
            raise KeyError(name)
        if len(entries) > 1:
            packages = " and ".join(map(_package, entries))
            raise PluginError(f"The packages {packages} each add a block '{name}'. Keep only one of them installed.")
        return self._load(entries[0])

    def __contains__(self, name: object) -> bool:
        return name in self._places or bool(self._entries(name))

    def __iter__(self) -> Iterator[str]:
        added = [entry.name for entry in entry_points_of(self._group)]
        return iter(dict.fromkeys([*self._places, *added]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def from_package(self, package: str, name: str) -> Item | None:
        """What that package adds under this name, whatever else has the name. None if it is not installed."""
        entries = [entry for entry in self._entries(name) if _package(entry) == package]
        return self._load(entries[0]) if entries else None

    def name_of(self, instance: object) -> str:
        return self.origin_of(instance)[0]

    def origin_of(self, instance: object) -> tuple[str, str | None]:
        """The name of the instance's class, and the package that adds it. A built-in one has none."""
        with suppress(KeyError):
            return super().name_of(instance), None
        for entry in entry_points_of(self._group):
            with suppress(PluginError):  # another package's fault is no concern of this one
                if self._load(entry) is type(instance):
                    return entry.name, _package(entry)
        place = f"{type(instance).__module__}:{type(instance).__name__}"
        raise PluginError(f"{place} has no entry point in the group {self._group}. Add one, and install it again.")

    def _entries(self, name: object) -> list["EntryPoint"]:
        return [entry for entry in entry_points_of(self._group) if entry.name == name]

    def _load(self, entry: "EntryPoint") -> Item:
        block = f"The block '{entry.name}' of the package {_package(entry)}"
        try:
            loaded = entry.load()
        except Exception as error:  # its import may raise anything
            raise PluginError(f"{block} cannot be loaded from {entry.value}: {error}") from error
        if not (isinstance(loaded, type) and issubclass(loaded, self._base)):
            raise PluginError(f"{block} names {entry.value}, but {self._group} needs a {self._base.__name__}.")
        return cast(Item, loaded)


def _package(entry: "EntryPoint") -> str:
    """In the one spelling by which pip compares names."""
    name = entry.dist.name if entry.dist else entry.module
    return re.sub(r"[-_.]+", "-", name).lower()
