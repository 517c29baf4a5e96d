"""`cardiomotif evaluate`."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path
from typing import Any

import click

from cardiomotif.bundle import find_bundle, read_bundle
from cardiomotif.cli.options import as_usage_error, backend_option, json_option, model_option, report_option
from cardiomotif.extras import needs_extra
from cardiomotif.report.page import write_page
from cardiomotif.screener import Screener
from cardiomotif_train.cli.options import choose_recipe, data_options, pose_question


@click.command()
@click.option("--recipe", "recipes", metavar="NAME|FILE", multiple=True, help="Cross-validate this. May be repeated.")
@model_option
@data_options
@click.option("--folds", type=click.IntRange(2), default=5, show_default=True)
@click.option("--repeats", type=click.IntRange(1), default=1, show_default=True)
@click.option("--split", type=click.Choice(["patient", "record"]), default="patient", show_default=True)
@click.option("--per", metavar="COLUMN", help="Combine the recordings of each patient or visit, and score those.")
@backend_option
@json_option
@report_option
def evaluate(
    recipes: Sequence[str],
    model: str | None,
    sensitivity: float | None,
    seed: int,
    folds: int,
    repeats: int,
    split: str,
    per: str | None,
    backend: str | None,
    as_json: bool,
    report: Path | None,
    **posed: Any,
) -> None:
    """Cross-validate recipes on DATA, or test a finished model on it."""
    if bool(recipes) == bool(model):
        raise click.UsageError("Give either --recipe or --model.")
    if model and (sensitivity or posed["clinical"] or posed["learn_from"] or posed["order"]):
        raise click.UsageError("--sensitivity, --clinical, --learn-from and --order are for fitting, not for --model.")
    with needs_extra("train", "Evaluating"):
        from cardiomotif_train.evaluation import Protocol
        from cardiomotif_train.evaluation_report import outcome_section
        from cardiomotif_train.summaries import HEADER, summary_rows
        from cardiomotif_train.training import evaluate_model, evaluate_recipes

    chosen = [choose_recipe(recipe, sensitivity=sensitivity) for recipe in recipes]
    manifest, question = pose_question(**posed)
    protocol = Protocol(folds, repeats, split, per and manifest.column(per), seed)
    if model:
        with as_usage_error():
            path = find_bundle(model)
        results = list(evaluate_model(manifest, question, Screener(read_bundle(path), backend), protocol))
        method = "The model as it is"
    else:
        results = list(evaluate_recipes(manifest, question, chosen, protocol))
        method = f"{folds} folds by {split}, {repeats} times" if repeats > 1 else f"{folds} folds by {split}"
    method += f", on {manifest.source}. A case is one {per or 'recording'}. In brackets: 95 % confidence intervals."

    if as_json:
        stated = {"per": protocol.per} if model else asdict(protocol)
        click.echo(json.dumps({"results": [result.summary for result in results], "protocol": stated}))
    else:
        click.echo(method)
        for result in results:
            click.echo(_aligned([[result.summary["target"], *HEADER[1:]], *summary_rows(result.summary)]))
    if report:
        sections = (outcome_section(result.outcome, result.summary) for result in results)
        write_page(report, "Evaluation", [f"<p>{escape(method)}</p>", *sections])


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("\n" + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
