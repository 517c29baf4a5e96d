"""Optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager

from cardiomotif.core.errors import MissingExtraError


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import inside the block into one line that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise MissingExtraError(f"{purpose} needs the '{extra}' extra: pip install \"cardiomotif[{extra}]\"") from error
