"""What only the first sheet of a recording may say: its speed, its gain and the name of its one lead."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.paper.recording import Lead, Page
from cardiomotif.paper.topics import Topic, topic_of


def in_one_scale(sheets: Sequence[Page]) -> list[Page]:
    """A sheet whose speed or gain had to be assumed gets that of the first sheet that shows it."""
    shows_speed = next((sheet for sheet in sheets if not _assumes(sheet, Topic.SPEED)), sheets[0])
    shows_gain = next((sheet for sheet in sheets if not _assumes(sheet, Topic.GAIN)), sheets[0])
    scaled = []
    for sheet in sheets:
        takes_speed = sheet is not shows_speed and _has_speed_of(shows_speed, sheet)
        takes_gain = sheet is not shows_gain and _shows_no_gain(sheet)
        timed = _at_speed(sheet, shows_speed.speed_mm_per_s) if takes_speed else sheet
        scaled.append(_with_gain_of(shows_gain, timed) if takes_gain else timed)
    return scaled


def with_lead_of(previous: Page, sheet: Page) -> Page:
    """A lone lead that is not named is the previous sheet's."""
    if not (len(previous.lead_names) == len(sheet.lead_names) == 1 and _assumes(sheet, Topic.ONE_LEAD)):
        return sheet
    leads = tuple(replace(lead, name=previous.lead_names[0]) for lead in sheet.leads)
    return _without_assuming(replace(sheet, leads=leads), Topic.ONE_LEAD)


def _assumes(page: Page, topic: Topic) -> bool:
    return topic in map(topic_of, page.assumptions)


def _shows_no_gain(sheet: Page) -> bool:
    """A gain that is in doubt has signs for and against it on the sheet, which another sheet cannot settle."""
    return _assumes(sheet, Topic.GAIN) and Topic.GAIN not in map(topic_of, sheet.doubts)


def _without_assuming(page: Page, topic: Topic) -> Page:
    assumptions = tuple(sentence for sentence in page.assumptions if topic_of(sentence) is not topic)
    return replace(page, assumptions=assumptions, doubts=tuple(each for each in page.doubts if each in assumptions))


def _has_speed_of(other: Page, sheet: Page) -> bool:
    """Where both seem to show a speed and the two differ, the one that keeps the heart's rate is right."""
    if _assumes(sheet, Topic.SPEED):
        return True
    if sheet.speed_mm_per_s == other.speed_mm_per_s:
        return False
    own_bpm, other_bpm = (prepare_ecg(page.ecg()).rate_bpm for page in (sheet, other))
    retimed_bpm = own_bpm * other.speed_mm_per_s / sheet.speed_mm_per_s
    return bool(abs(np.log(retimed_bpm / other_bpm)) < abs(np.log(own_bpm / other_bpm)))


def _at_speed(sheet: Page, speed_mm_per_s: float) -> Page:
    if speed_mm_per_s != sheet.speed_mm_per_s:
        leads = tuple(_stretched(lead, sheet.speed_mm_per_s / speed_mm_per_s) for lead in sheet.leads)
        sheet = replace(sheet, leads=leads, speed_mm_per_s=speed_mm_per_s)
    return _without_assuming(sheet, Topic.SPEED)


def _stretched(lead: Lead, factor: float) -> Lead:
    places = np.arange(round(len(lead.samples_mv) * factor)) / factor
    samples_mv = np.interp(places, np.arange(len(lead.samples_mv)), lead.samples_mv)
    return replace(lead, start_s=lead.start_s * factor, samples_mv=samples_mv.astype(np.float32))


def _at_gain(lead: Lead, gain_mm_per_mv: float) -> Lead:
    samples_mv = lead.samples_mv * np.float32(lead.gain_mm_per_mv / gain_mm_per_mv)
    return replace(lead, samples_mv=samples_mv, gain_mm_per_mv=gain_mm_per_mv)


def _with_gain_of(other: Page, sheet: Page) -> Page:
    gain_mm_per_mv = other.leads[0].gain_mm_per_mv
    leads = tuple(_at_gain(lead, gain_mm_per_mv) for lead in sheet.leads)
    sheet = _without_assuming(replace(sheet, leads=leads), Topic.GAIN)
    if sheet.lead_names == other.lead_names or _assumes(other, Topic.GAIN):
        return sheet
    # Chest leads are often printed at half the gain of the others.
    assumption = f"{', '.join(sheet.lead_names)} are assumed to have the other leads' {gain_mm_per_mv:g} mm/mV."
    return replace(sheet, assumptions=(*sheet.assumptions, assumption))
