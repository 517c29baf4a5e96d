"""Where the station listens, and how a phone is to find it."""

import ipaddress
import socket

import ifaddr

from cardiomotif.core.errors import CardiomotifError

_VIRTUAL = ("docker", "br-", "veth", "virbr", "tun", "tailscale")
_WIRELESS = ("wl", "ap", "uap")


def bound_socket(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0].lower()
        raise CardiomotifError(f"Cannot listen on {host}, port {port}: {cause}. Change --host or --port.") from error


def reachable_hosts(host: str) -> list[str]:
    """For 0.0.0.0, this machine's own addresses, that which a phone most likely shares first; then its mDNS name."""
    if host not in ("0.0.0.0", "::"):
        return [host]
    adapters = [adapter for adapter in ifaddr.get_adapters() if not adapter.name.startswith(_VIRTUAL)]
    adapters.sort(key=lambda adapter: not adapter.name.startswith(_WIRELESS))
    found = [
        ipaddress.ip_address(entry.ip) for adapter in adapters for entry in adapter.ips if isinstance(entry.ip, str)
    ]
    numbers = [str(address) for address in found if not (address.is_loopback or address.is_link_local)]
    return [*numbers, f"{socket.gethostname().partition('.')[0]}.local"]


def page_url(host: str, port: int, is_secure: bool, token: str | None) -> str:
    """The token follows a '#', so a browser neither sends it in the address nor lets it into a log."""
    place = f"[{host}]" if ":" in host else host
    return f"{'https' if is_secure else 'http'}://{place}:{port}/" + (f"#token={token}" if token else "")
