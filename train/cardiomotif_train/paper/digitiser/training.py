"""Trains the page network on pages that are simulated from folders of signals. `make page-network` runs it."""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif_train.paper.digitiser.exporting import read_network, write_network
from cardiomotif_train.paper.digitiser.network import PageNetwork, train
from cardiomotif_train.paper.digitiser.patches import patches

with needs_extra("cnn", "Training the page network"):
    import torch

RECORDS_PER_FOLDER = 350  # so that the largest set does not crowd out the others
RESUMED_RATE = 0.5  # of the learning rate from scratch
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True, type=_FOLDER)
@click.option("-o", "--output", required=True, type=_FOLDER, help="Gets the ONNX and the TFLite file.")
@click.option("--steps", default=36_000, show_default=True, type=click.IntRange(1))
@click.option("--resume", is_flag=True, help="Start from the network in the output folder.")
@click.option("--fonts", default="/usr/share/fonts", show_default=True, type=Path, help="Searched for TrueType files.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(0))
def main(folders: Sequence[Path], output: Path, steps: int, resume: bool, fonts: Path, seed: int) -> None:
    """Print the 12-lead WFDB records in each FOLDER, photograph them, and learn to find their traces."""
    ecgs = [read_ecg(path) for folder in folders for path in sorted(folder.glob("*.hea"))[:RECORDS_PER_FOLDER]]
    if not ecgs:
        raise click.UsageError("The folders hold no WFDB records.")
    torch.manual_seed(seed)
    network = read_network(output) if resume else PageNetwork()
    supply = patches(ecgs, sorted(map(str, fonts.rglob("*.ttf"))), np.random.default_rng(seed))

    def report(step: int, losses: np.ndarray) -> None:
        click.echo(f"Step {step}: loss {losses.sum():.3f} {losses.round(2)}")
        write_network(network, output)

    train(network, supply, steps, report, RESUMED_RATE if resume else 1)


if __name__ == "__main__":
    main()
