"""What a result reports of a page, beside its findings."""

from cardiomotif.core.results import Measurements
from cardiomotif.ecg.measurements import measure_ecg
from cardiomotif.paper.prepared import PreparedPage


def measure_page(prepared: PreparedPage) -> Measurements:
    if not prepared.layout:
        return {}  # a scan whose traces were not followed
    return {**measure_ecg(prepared), "layout": prepared.layout}
