"""`cardiomotif export`."""

from collections.abc import Callable
from pathlib import Path

import click

from cardiomotif.cli.options import as_usage_error
from cardiomotif.core.errors import BundleError
from cardiomotif.core.extras import needs_extra
from cardiomotif.core.profiles import PROFILES
from cardiomotif.core.registry import Registry
from cardiomotif.io.files import write_atomically
from cardiomotif.screening.bundle import Bundle, find_bundle, read_bundle
from cardiomotif.sound.processing.frames import RATE_HZ

# By name, since the runtime may not import the exporter.
_EXPORTERS: Registry[Callable[[Bundle, int], dict[str, bytes]]] = Registry(
    {"standalone": "cardiomotif_export.standalone.exporting:standalone_files"}
)


@click.command()
@click.argument("model", metavar="NAME|FILE")
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), help="A folder.")
@click.option("--device", type=click.Choice(list(PROFILES)), help="First check that the model fits this device.")
@click.option("--standalone", is_flag=True, help="Write a heart-sound model as one graph, from samples to the answer.")
@click.option(
    "--rate",
    "rate_hz",
    type=click.IntRange(RATE_HZ, 96_000),
    metavar="HZ",
    help=f"Of the samples that the standalone graph takes.  [default: {RATE_HZ}]",
)
def export(model: str, output: Path | None, device: str | None, standalone: bool, rate_hz: int | None) -> None:
    """Write out a model's bare graphs and tables, for use without this package, or check that it fits a device."""
    if not output and (standalone or not device):
        raise click.UsageError("Give a folder with -o.")
    if rate_hz and not standalone:
        raise click.UsageError("--rate goes with --standalone.")
    with as_usage_error():
        path = find_bundle(model)
    bundle = read_bundle(path)
    if device:
        from cardiomotif.doctor.device_fit import check_fit

        click.echo(check_fit(path, PROFILES[device]))
    if output:
        for name, content in (_standalone(bundle, rate_hz or RATE_HZ) if standalone else _bare(bundle)).items():
            write_atomically(output / name, content)
            click.echo(output / name)


def _standalone(bundle: Bundle, rate_hz: int) -> dict[str, bytes]:
    with needs_extra("train", "Writing a standalone graph"):
        return _EXPORTERS["standalone"](bundle, rate_hz)


def _bare(bundle: Bundle) -> dict[str, bytes]:
    if strays := [name for name in bundle.members if Path(name).name != name or name.startswith(".")]:
        raise BundleError(f"{bundle.path}: holds '{strays[0]}', which is not a plain file name.")
    names = "".join(f"{name}\n" for name in bundle.features().names())
    return {**bundle.members, "features.txt": names.encode()}
