"""`cardiomotif digitize`."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from cardiomotif.cli.options import as_usage_error, backend_option, json_option
from cardiomotif.core.errors import CardiomotifError, InconclusiveError, MissingExtraError, describe_fault
from cardiomotif.ecg.recording import Ecg
from cardiomotif.io.files import write_atomically
from cardiomotif.paper.advice import with_remedy
from cardiomotif.paper.layouts import LAYOUTS, layout_named
from cardiomotif.paper.recording import GAINS_MM_PER_MV, SPEEDS_MM_PER_S, Page


@click.command()
@click.argument("pictures", metavar="PICTURE...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="FILE.csv|FOLDER", help="A folder gets <picture's stem>.csv.")
@click.option("--overlay", is_flag=True, help="Beside each CSV, write NAME.overlay.png: the traces drawn on the photo.")
@click.option("--layout", metavar="NAME", help=f"Instead of the one found: {', '.join(LAYOUTS)}.")
@click.option("--speed", type=click.FloatRange(*SPEEDS_MM_PER_S), metavar="MM/S", help="Instead of the one found.")
@click.option("--gain", type=click.FloatRange(*GAINS_MM_PER_MV), metavar="MM/MV", help="Instead of the one found.")
@click.option("--same-patient", is_flag=True, help="The pictures are parts of one ECG: write one CSV for them all.")
@backend_option
@json_option
def digitize(
    pictures: Sequence[str],
    output: str,
    overlay: bool,
    layout: str | None,
    speed: float | None,
    gain: float | None,
    same_patient: bool,
    backend: str | None,
    as_json: bool,
) -> None:
    """Turn photos, scans and PDFs of paper ECGs into signals: time in seconds, and a column for each lead in mV.

    A picture that cannot be read well gets a reason and no CSV, and a doubtful lead is left empty.
    Exit status: 0, or 1 if any file could not be decoded or written, or 2 for a mistake in the command.
    """
    from cardiomotif.paper.digitiser import digitizing
    from cardiomotif.paper.digitiser.overlay import as_png, draw_overlay

    if layout:
        with as_usage_error():
            layout_named(layout)
    failed = False
    ecgs = [list(pictures)] if same_patient else [[picture] for picture in pictures]
    for parts, target in zip(ecgs, _targets([parts[0] for parts in ecgs], Path(output)), strict=True):
        picture = " + ".join(parts)
        outcome: dict[str, Any] = {"input": picture, "status": "ok", "reason": None}
        try:
            page = digitizing.digitize(parts, layout=layout, speed_mm_per_s=speed, gain_mm_per_mv=gain, backend=backend)
            write_atomically(target, _as_csv(page.ecg()))
            if overlay:
                write_atomically(target.with_suffix(".overlay.png"), as_png(draw_overlay(parts, page)))
            outcome |= {"output": str(target), **_facts(page)}
        except MissingExtraError:
            raise
        except CardiomotifError as error:
            outcome |= {
                "status": "inconclusive" if isinstance(error, InconclusiveError) else "error",
                "reason": str(error),
            }
        except Exception as error:
            outcome |= {"status": "error", "reason": describe_fault(picture, error)}
        failed |= outcome["status"] == "error"
        text = json.dumps(outcome) if as_json else _described(outcome)
        click.echo(text.encode(errors="replace").decode())  # a file's name may be in no encoding at all
    sys.exit(int(failed))


def _targets(pictures: Sequence[str], output: Path) -> list[Path]:
    if output.suffix.lower() == ".csv" and not output.is_dir():
        if len(pictures) > 1:
            raise click.UsageError(f"{len(pictures)} pictures need a folder to be written to, not one CSV file.")
        return [output]
    if output.is_file():
        raise click.UsageError(f"'{output}' is neither a folder nor a file ending in .csv.")
    by_stem: dict[str, str] = {}
    for picture in pictures:
        if (other := by_stem.setdefault(Path(picture).stem.casefold(), picture)) != picture:
            raise click.UsageError(f"'{other}' and '{picture}' would be written to the same file. Rename one.")
    return [output / f"{Path(picture).stem}.csv" for picture in pictures]


def _as_csv(ecg: Ecg) -> bytes:
    table = np.column_stack([np.arange(ecg.samples_mv.shape[1]) / ecg.rate_hz, ecg.samples_mv.T])
    lines = ("%.3f" + ",%.4f" * len(ecg.leads) + "\n") * len(table) % tuple(table.ravel().tolist())
    return (",".join(["time", *ecg.leads]) + "\n" + lines.replace("nan", "")).encode()


def _facts(page: Page) -> dict[str, Any]:
    return {
        "layout": page.layout,
        "speed_mm_per_s": page.speed_mm_per_s,
        "assumptions": list(page.assumptions),
        "doubts": list(page.doubts),
        "doubtful_leads": list(page.doubtful_leads),
        "leads": [
            {
                "name": lead.name,
                "is_strip": lead.is_strip,
                "start_s": lead.start_s,
                "gain_mm_per_mv": lead.gain_mm_per_mv,
                "quality": round(lead.quality, 2),
            }
            for lead in page.leads
        ],
    }


def _described(outcome: dict[str, Any]) -> str:
    if outcome["status"] == "error":
        return f"Error: {outcome['reason']}"
    if outcome["status"] == "inconclusive":
        return f"{outcome['input']}: inconclusive. {outcome['reason']}"
    gains = " and ".join(dict.fromkeys(f"{lead['gain_mm_per_mv']:g}" for lead in outcome["leads"]))
    strips = ", ".join(dict.fromkeys(lead["name"] for lead in outcome["leads"] if lead["is_strip"]))
    layout = f"{outcome['layout']} (rhythm: {strips})" if strips else outcome["layout"]
    lines = [f"{outcome['input']}: {layout}, {outcome['speed_mm_per_s']:g} mm/s, {gains} mm/mV -> {outcome['output']}"]
    lines += [with_remedy(each) if each in outcome["doubts"] else each for each in outcome["assumptions"]]
    if outcome["doubtful_leads"]:
        lines.append(f"Left empty, as the trace is doubtful: {', '.join(outcome['doubtful_leads'])}.")
    return "\n  ".join(lines)
