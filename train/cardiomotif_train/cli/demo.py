"""`cardiomotif demo`."""

import shlex
from pathlib import Path

import click

from cardiomotif.cli import main
from cardiomotif.core.extras import needs_extra


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="cardiomotif-demo",
    show_default=True,
    help="A folder for all that the demo makes.",
)
def demo(output: Path) -> None:
    """Simulate recordings, train on them, export, screen with both back ends, and write reports."""
    with needs_extra("all", "The demo"):
        import sklearn  # noqa: F401  # first, or a base install would be told of a smaller extra

        from cardiomotif_train.cli.demo_files import write_new_patients, write_training_set

    click.secho("Simulating recordings. What follows shows how the tools work, not how accurate they are.", bold=True)
    manifest, model = write_training_set(output / "training"), output / "demo.cmb"
    sounds, others = write_new_patients(output / "new")
    _run("train", manifest, "--recipe", "heart-sound", "--target", "murmur", "-o", model)
    _run("export", model, "-o", output / "exported")
    _run("screen", *sounds, "--model", model, "--backend", "tflite")
    _run("screen", *sounds, "--model", model, "--backend", "onnx", "--report", output / "report.html")
    _run("screen", *others, "--report", output / "ecg-report.html")
    click.secho(f"\nOpen {output / 'report.html'} and {output / 'ecg-report.html'} to see what matched.", bold=True)


def _run(*arguments: str | Path) -> None:
    """Show a command as a user would type it, and run it."""
    words = list(map(str, arguments))
    click.secho(f"\n$ cardiomotif {shlex.join(words)}", bold=True)
    try:
        main(words, "cardiomotif", standalone_mode=False)
    except SystemExit as ending:
        if ending.code:
            raise
