"""`cardiomotif export`."""

from pathlib import Path

import click

from cardiomotif.bundle import find_bundle, read_bundle
from cardiomotif.cli.options import as_usage_error
from cardiomotif.errors import BundleError
from cardiomotif.files import write_atomically


@click.command()
@click.argument("model", metavar="NAME|FILE")
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), required=True, help="A folder.")
def export(model: str, output: Path) -> None:
    """Write out a model's bare graphs and tables, for use without this package."""
    with as_usage_error():
        path = find_bundle(model)
    bundle = read_bundle(path)
    if strays := [name for name in bundle.members if Path(name).name != name or name.startswith(".")]:
        raise BundleError(f"{path}: holds '{strays[0]}', which is not a plain file name.")
    names = "".join(f"{name}\n" for name in bundle.features().names())
    for name, content in {**bundle.members, "features.txt": names.encode()}.items():
        write_atomically(output / name, content)
        click.echo(output / name)
