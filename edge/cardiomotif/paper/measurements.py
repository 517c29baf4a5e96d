"""What a result reports of a page, beside its findings."""

from cardiomotif.core.results import Measurements
from cardiomotif.ecg.measurements import measure_ecg
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.recording import Page


def measure_page(prepared: PreparedPage) -> Measurements:
    """Nothing, of a scan whose traces were not followed."""
    return measure_ecg(prepared) if prepared.layout else {}


def describe_page(page: Page) -> Measurements:
    return {"layout": page.layout}
