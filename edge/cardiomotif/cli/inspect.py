"""`cardiomotif inspect`."""

import json
import textwrap
from pathlib import Path

import click

from cardiomotif.cli.options import as_usage_error, json_option, report_option
from cardiomotif.core.results import NOTICE
from cardiomotif.report.card import describe_card
from cardiomotif.report.model import model_sections
from cardiomotif.report.page import write_page
from cardiomotif.screening.bundle import find_bundle, read_bundle


@click.command()
@click.argument("model", metavar="NAME|FILE")
@json_option
@report_option
def inspect(model: str, as_json: bool, report: Path | None) -> None:
    """Show a model's card. --report draws its motifs too; --json prints its whole manifest."""
    with as_usage_error():
        path = find_bundle(model)
    bundle = read_bundle(path)
    if as_json:
        click.echo(json.dumps(bundle.manifest))
    else:
        rows = describe_card(bundle)
        margin = max(len(heading) for heading, _ in rows) + 2
        for heading, text in rows:
            click.echo(textwrap.fill(text, 110, initial_indent=heading.ljust(margin), subsequent_indent=" " * margin))
        click.echo(NOTICE)
    if report:
        write_page(report, f"Model {bundle.manifest['name']}", model_sections(bundle))
