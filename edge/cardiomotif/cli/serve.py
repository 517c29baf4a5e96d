"""`cardiomotif serve`."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import click

from cardiomotif.cli.options import OutputFile, as_usage_error, backend_option
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import PROFILES, VARIABLE, active_profile
from cardiomotif.io.files import write_atomically
from cardiomotif.screening.bundle import find_bundle, read_bundle
from cardiomotif.screening.screener import Screener

_MOST_CONNECTIONS = 160  # a phone's browser opens up to six
_PEM = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="0.0.0.0 opens the station to the network.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one.")
@click.option("--model", "models", metavar="NAME|FILE", multiple=True, help="In place of the shipped one of its kind.")
@backend_option
@click.option("--device", type=click.Choice(list(PROFILES)), help="The profile of limits.  [default: this board's]")
@click.option("--token", envvar="CARDIOMOTIF_TOKEN", show_envvar=True, help="[default: on a network, one is made]")
@click.option("--https/--no-https", default=None, help="Browsers record only over HTTPS.  [default: on a network]")
@click.option("--certificate", type=_PEM, help="A PEM file of your own.  [default: a self-signed one]")
@click.option("--key", type=_PEM, help="Its key, if that is in another file.")
@click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    default=lambda: click.get_app_dir("cardiomotif"),
    help="The folder that keeps the token and the certificate.",
)
@click.option("--qr", type=OutputFile(".png", ".svg"), help="Also write the QR code, for printing.")
@click.option("--show", is_flag=True, help="Only show the address and the QR code, as of a station that is running.")
@click.option("--quiet", is_flag=True, help="Keep the token out of the output, as for a service's log.")
def serve(
    host: str,
    port: int,
    models: Sequence[str],
    backend: str | None,
    device: str | None,
    token: str | None,
    https: bool | None,
    certificate: Path | None,
    key: Path | None,
    state: Path,
    qr: Path | None,
    show: bool,
    quiet: bool,
) -> None:
    """Run the screening station: a page for phones, and an API described at /openapi.json.

    It needs no internet, stores no recording and logs no request.
    """
    with needs_extra("station", "The station"):
        import uvicorn

        from cardiomotif.station import access, addresses, certificates
        from cardiomotif.station.app import make_app
        from cardiomotif.station.dispatcher import Dispatcher
        from cardiomotif.station.limits import Limits

    if (key and not certificate) or (certificate and https is False):
        raise click.UsageError("--key goes with --certificate, and neither goes with --no-https.")
    if device:
        os.environ[VARIABLE] = device
    with as_usage_error():
        paths = [find_bundle(model) for model in models]
        token = None if token is None else access.checked_token(token, "--token")
    host = host or "0.0.0.0"  # as sockets take it
    on_network, hosts = not access.is_loopback(host), addresses.reachable_hosts(host)
    if on_network and token is None:
        token = access.kept_token(state)
    if on_network if https is None else https:
        certificate = certificate or certificates.kept_certificate(state, hosts)
    fingerprint = certificates.fingerprint(certificate, key) if certificate else None

    if not show:
        limits = Limits.of(active_profile())
        dispatcher = Dispatcher([Screener(read_bundle(path), backend) for path in paths], backend, limits.sound_s)
        listening = addresses.bound_socket(host, port)
        port = listening.getsockname()[1]
    urls = [addresses.page_url(name, port, bool(certificate), token) for name in hosts]
    _announce([url.partition("#")[0] for url in urls] if quiet else urls, fingerprint, on_network)
    if qr:
        _write_code(qr, urls[0])
    if not show:
        config = uvicorn.Config(
            make_app(dispatcher, limits, token),
            ssl_certfile=certificate,
            ssl_keyfile=key,
            access_log=False,
            log_level="error",
            server_header=False,
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=10,
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listening])


def _announce(urls: Sequence[str], fingerprint: str | None, on_network: bool) -> None:
    import segno

    click.echo("The station is at " + "\n               or ".join(urls))
    if "#" in urls[0]:
        code = io.StringIO()
        segno.make_qr(urls[0]).terminal(code, compact=(sys.stdout.encoding or "").lower().startswith("utf"))
        click.echo(f"{code.getvalue()}Scan this with a phone on the same network.", color=True)
    if fingerprint:
        click.echo(f"If the phone warns of the certificate, its SHA-256 fingerprint must be\n{fingerprint}")
    elif on_network:
        click.echo("Without HTTPS, others on the network can read uploads and the token, and the page cannot record.")


def _write_code(path: Path, url: str) -> None:
    import segno

    picture = io.BytesIO()
    segno.make_qr(url, error="m").save(picture, kind=path.suffix[1:].lower(), scale=12, light="white")
    write_atomically(path, picture.getvalue())
