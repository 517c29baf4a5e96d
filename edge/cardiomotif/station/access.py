"""Who may use the station."""

import ipaddress
import os
import re
import secrets
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request

from cardiomotif.core.errors import CardiomotifError
from cardiomotif.io.files import opened, write_atomically

SHORTEST_TOKEN = 16
_TOKEN_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that look alike, since it may have to be typed


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_access(request: Request, token: str | None) -> None:
    if token is not None:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secrets.compare_digest(given.encode(), token.encode()):
            raise HTTPException(401, "Scan the station's QR code to use it.", {"WWW-Authenticate": "Bearer"})
        return
    # Without a token, the danger is a web site open in this machine's browser, calling by our address or its own name.
    own_origin = f"{request.url.scheme}://{request.headers.get('host')}"
    if not is_loopback(request.url.hostname or "") or request.headers.get("origin", own_origin) != own_origin:
        raise HTTPException(403, "Without a token, the station answers only its own page, on localhost.")


def checked_token(token: str, origin: object) -> str:
    if not re.fullmatch(rf"[\w.~-]{{{SHORTEST_TOKEN},}}", token, re.ASCII):
        raise CardiomotifError(f"{origin}: a token must be {SHORTEST_TOKEN} or more letters, digits or dashes.")
    return token


def kept_token(folder: Path) -> str:
    """Made once, so that a printed QR code outlives a restart."""
    path = folder / "token"
    if not path.exists():
        write_secret(path, "".join(secrets.choice(_TOKEN_LETTERS) for _ in range(20)).encode())
    with opened(path) as file:
        return checked_token(file.read().decode(errors="replace").strip(), path)


def write_secret(path: Path, content: bytes) -> None:
    mask = os.umask(0o077)
    try:
        write_atomically(path, content)
    finally:
        os.umask(mask)
