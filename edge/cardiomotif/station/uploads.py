"""Receiving a file into memory, within the limits."""

import asyncio
import os
import shutil
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import BinaryIO

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request

from cardiomotif.station.limits import Limits

RETRY_AFTER_S = 10


class UploadQueue:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._places = asyncio.Semaphore(limits.uploads_held)
        self.requests = 0

    @asynccontextmanager
    async def received(self, request: Request) -> AsyncIterator[Path]:
        """The body, or a form's one file. Whatever can be refused from the headers is refused at once."""
        if int(request.headers.get("content-length", 0)) > self._limits.upload_bytes:
            raise self._too_large()
        if self.requests >= self._limits.requests:
            raise HTTPException(503, "The station is busy. Try again in a moment.", {"Retry-After": str(RETRY_AFTER_S)})
        self.requests += 1
        try:
            async with self._places:
                with _nameless_file() as (file, path):
                    await self._receive(request, file)
                    file.flush()
                    yield path
        finally:
            self.requests -= 1

    async def _receive(self, request: Request, file: BinaryIO) -> None:
        try:
            async with asyncio.timeout(self._limits.upload_s):
                if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
                    await self._receive_form(request, file)
                else:
                    async for chunk in self._chunks(request):
                        file.write(chunk)
        except (TimeoutError, ClientDisconnect):
            reason = "The file did not arrive in time. Move nearer to the station, and try again."
            raise HTTPException(408, reason, {"Connection": "close"}) from None

    async def _receive_form(self, request: Request, file: BinaryIO) -> None:
        parser = MultiPartParser(request.headers, self._chunks(request), max_files=1, max_fields=0)
        parser.spool_max_size = self._limits.upload_bytes  # past this it would write to the disk
        malformed = HTTPException(400, "The form must hold one file and nothing else. Give values as ?set=age=63.")
        try:
            form = await parser.parse()
        except (MultiPartException, ValueError):
            raise malformed from None
        upload = next(iter(form.values()), None)
        if not isinstance(upload, UploadFile):
            raise malformed
        with upload.file:
            shutil.copyfileobj(upload.file, file)

    async def _chunks(self, request: Request) -> AsyncGenerator[bytes, None]:
        stream, size = request.stream(), 0
        while chunk := await asyncio.wait_for(anext(stream), self._limits.stall_s):
            if (size := size + len(chunk)) > self._limits.upload_bytes:
                raise self._too_large()
            yield chunk

    def _too_large(self) -> HTTPException:
        return HTTPException(413, f"The file is larger than the limit of {self._limits.upload_bytes / 1e6:g} MB.")


@contextmanager
def _nameless_file() -> Iterator[tuple[BinaryIO, Path]]:
    """On Linux it lives in memory alone, so not even a kill or a power cut leaves it behind."""
    if hasattr(os, "memfd_create"):
        with os.fdopen(os.memfd_create("upload"), "wb") as file:
            yield file, Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory() as folder, (path := Path(folder, "upload")).open("wb") as file:
            yield file, path
