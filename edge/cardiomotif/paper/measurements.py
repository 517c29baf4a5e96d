"""What a result reports of a page, beside its findings."""

from cardiomotif.core.results import Measurements
from cardiomotif.ecg.measurements import measure_ecg
from cardiomotif.paper.prepared import PreparedPage
from cardiomotif.paper.quality.short_columns import leads_of_unsure_st
from cardiomotif.paper.recording import Page


def measure_page(prepared: PreparedPage) -> Measurements:
    """Nothing, of a scan whose traces were not followed."""
    measurements = measure_ecg(prepared) if prepared.layout else {}
    if isinstance(levels_mv := measurements.get("st_level_mv"), dict):
        unsure = leads_of_unsure_st(prepared.fullest)
        measurements["st_level_mv"] = {lead: level_mv for lead, level_mv in levels_mv.items() if lead not in unsure}
        if not measurements["st_level_mv"]:
            del measurements["st_level_mv"]
    return measurements


def describe_page(page: Page) -> Measurements:
    return {"layout": page.layout}
