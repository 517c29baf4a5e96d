"""Gather the phone page, a standalone graph and ONNX Runtime into one folder for any static HTTPS host."""

import hashlib
import json
from pathlib import Path

import click

import cardiomotif
from cardiomotif.core.errors import CardiomotifError
from cardiomotif.io.files import write_atomically
from cardiomotif.screening.bundle import find_bundle, read_bundle
from cardiomotif_export.standalone.exporting import standalone_files

HERE, PACKAGE = Path(__file__).parent, Path(cardiomotif.__file__).parent
OWN = ("index.html", "app.webmanifest", "model.js", "phone.js")
FROM_STATION = ("app.css", "icon.svg", "recorder.js", "views.js", "wording.js", "worklet.js")
FROM_RUNTIME = ("ort.wasm.min.mjs", "ort-wasm-simd-threaded.mjs", "ort-wasm-simd-threaded.wasm")
RATE_HZ = 48_000  # that of nearly every phone


@click.command()
@click.argument("runtime", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(file_okay=False, path_type=Path))
@click.option("--model", default="heart-sound", metavar="NAME|FILE")
def assemble(runtime: Path, output: Path, model: str) -> None:
    """RUNTIME is the `dist` folder of onnxruntime-web."""
    try:
        exported = standalone_files(read_bundle(find_bundle(model)), RATE_HZ)
    except CardiomotifError as error:
        raise click.ClickException(str(error)) from error
    files = {f"model{Path(name).suffix}": content for name, content in exported.items() if not name.endswith("tflite")}
    for folder, names in ((HERE, OWN), (PACKAGE / "station" / "page", FROM_STATION), (runtime, FROM_RUNTIME)):
        files |= {name: (folder / name).read_bytes() for name in names}
    files["report.css"] = (PACKAGE / "report" / "style.css").read_bytes()

    version = hashlib.sha256(b"".join(files.values())).hexdigest()[:16]
    heading = f'const FILES = {json.dumps(["./", *files])}, VERSION = "{version}";\n'
    files["offline.js"] = heading.encode() + (HERE / "offline.js").read_bytes()
    for name, content in files.items():
        write_atomically(output / name, content)
    click.echo(f"{output}: {sum(map(len, files.values())) / 1e6:.0f} MB")


if __name__ == "__main__":
    assemble()
