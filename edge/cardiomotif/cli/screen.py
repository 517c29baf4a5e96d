"""`cardiomotif screen`."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import click

from cardiomotif.cli.options import as_usage_error, backend_option, json_option, model_option, report_option, set_option
from cardiomotif.core.errors import describe_fault
from cardiomotif.core.results import NOTICE, Result
from cardiomotif.report.summary import rank
from cardiomotif.report.terminal import describe_results
from cardiomotif.screening.bundle import find_bundle, read_bundle
from cardiomotif.screening.parts import Named, with_parts_joined
from cardiomotif.screening.patients import patient_result, patient_triage, unusable_patient
from cardiomotif.screening.screener import Screener, Screening
from cardiomotif.screening.shipped import screen_with_shipped
from cardiomotif.screening.values import values_as_text


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@model_option
@backend_option
@json_option
@click.option("--same-patient", is_flag=True, help="Give one result for all the inputs, listed oldest first.")
@set_option
@report_option
def screen(
    inputs: Sequence[str],
    model: str | None,
    backend: str | None,
    as_json: bool,
    same_patient: bool,
    values: Sequence[tuple[str, str]],
    report: Path | None,
) -> None:
    """Screen recordings. Without --model, each input chooses its shipped model.

    With --same-patient, pictures that each hold some of the twelve leads are judged as one ECG.

    Exit status: 0, or 1 if any input could not be read, or 2 for a mistake in the command.
    """
    chosen = None
    if model:
        with as_usage_error():
            path = find_bundle(model)
        chosen = Screener(read_bundle(path), backend)
    if report:
        from cardiomotif.report.page import write_page
        from cardiomotif.report.screening import patient_section, patients_recording_section, recording_section

        section_of = patients_recording_section if same_patient else recording_section

    given = values_as_text(dict(values))
    results: list[Result] = []
    screeners: dict[str, Screener] = {}
    sections: list[tuple[Result, str]] = []
    named: Iterable[Named] = (Named(name, name) for name in inputs)
    if same_patient:
        named = with_parts_joined(inputs, chosen.subject if chosen else None, given, backend)
    for each in named:
        screening = _screen_one(each, chosen, given, backend)
        results.append(screening.result)
        if screening.screener:
            screeners[screening.screener.name] = screening.screener
        if report:
            sections.append((screening.result, section_of(screening)))
        if not same_patient:
            print_results([screening.result], as_json)

    patients = list(_patient_results(results, screeners)) if same_patient else []
    if patients:
        print_results(patients, as_json)
    if not as_json:
        click.echo(NOTICE)
    if report:
        body = [patient_section(patients)] if patients else []
        body += [html for _, html in sorted(sections, key=lambda section: rank(section[0]))]
        write_page(report, "Heart screening", body)
    sys.exit(int(any(result.status == "error" for result in results)))


def _screen_one(named: Named, chosen: Screener | None, given: Mapping[str, str], backend: str | None) -> Screening:
    name, source = named
    try:
        return chosen.screen(source, given, name) if chosen else screen_with_shipped(source, given, backend, name)
    except Exception as error:
        return Screening(Result(name, chosen.name if chosen else None, "error", describe_fault(name, error)))


def print_results(results: Sequence[Result], as_json: bool) -> None:
    """One result, or one patient's from several models."""
    if as_json:
        text = "\n".join(json.dumps(result.to_dict()) for result in results)
    else:
        text = describe_results(*results, width=_terminal_width())
    click.echo(text.encode(errors="replace").decode())  # a file's name may be in no encoding at all


def _terminal_width() -> int | None:
    if not sys.stdout.isatty():
        return None
    from shutil import get_terminal_size  # slow to import, and a pipe has no need of it

    return get_terminal_size().columns


def _patient_results(results: Sequence[Result], screeners: Mapping[str, Screener]) -> Iterator[Result]:
    """One result for each model used. An input that reached no model is listed, as left out, in all of them.

    There is one patient, so each result has the triage of all the recordings.
    """
    if not screeners:
        yield unusable_patient(results)
    patients = [
        patient_result(screener, [result for result in results if result.model in (name, None)])
        for name, screener in screeners.items()
    ]
    advice = patient_triage(patients)
    for patient in patients:
        yield replace(patient, triage=advice) if patient.triage else patient
