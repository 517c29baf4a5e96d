"""Trains the digitiser's networks on pages that are simulated from folders of signals.

`make page-network` and `make word-networks` run it.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from cardiomotif.core.errors import InputError
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif_train.core.seeding import reproducibly
from cardiomotif_train.paper.digitiser import network as page_network
from cardiomotif_train.paper.digitiser.exporting import write_network
from cardiomotif_train.paper.digitiser.patches import patches
from cardiomotif_train.paper.digitiser.sheets import find_fonts
from cardiomotif_train.paper.digitiser.words import networks as word_networks
from cardiomotif_train.paper.digitiser.words.lessons import lessons

if TYPE_CHECKING:
    from torch import nn

RECORDS_PER_FOLDER = 350  # so that the largest set does not crowd out the others
STEPS = {"page": 70_000, "words": 24_000}
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("kind", type=click.Choice(list(STEPS)))
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True, type=_FOLDER)
@click.option("-o", "--output", required=True, type=_FOLDER, help="Gets the ONNX and the TFLite files.")
@click.option("--steps", type=click.IntRange(1), help="Instead of as many as the shipped networks took.")
@click.option("--fonts", default="/usr/share/fonts", show_default=True, type=Path, help="Searched for TrueType files.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(0))
def main(kind: str, folders: Sequence[Path], output: Path, steps: int | None, fonts: Path, seed: int) -> None:
    """Print the 12-lead WFDB records in each FOLDER, photograph them, and learn to find their traces or words."""
    try:
        font_files = find_fonts(fonts)
        ecgs = [read_ecg(path) for folder in folders for path in sorted(folder.glob("*.hea"))[:RECORDS_PER_FOLDER]]
    except InputError as error:
        raise click.ClickException(str(error)) from error
    if not ecgs:
        raise click.UsageError("The folders hold no WFDB records.")
    rng, steps = np.random.default_rng(seed), steps or STEPS[kind]
    with reproducibly(seed):
        if kind == "page":
            network = page_network.PageNetwork()
            page_network.train(network, patches(ecgs, font_files, rng), steps, partial(_report, [network], output))
        else:
            pair = word_networks.WordSpotter(), word_networks.WordReader()
            word_networks.train(*pair, lessons(ecgs, font_files, rng), steps, partial(_report, pair, output))


def _report(networks: Sequence["nn.Module"], output: Path, step: int, losses: np.ndarray) -> None:
    click.echo(f"Step {step}: loss {losses.sum():.3f} {losses.round(3)}")
    for network in networks:
        write_network(network, output)


if __name__ == "__main__":
    main()
