"""Which sheets make one ECG, and what is said of the others."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from cardiomotif.core.errors import InconclusiveError
from cardiomotif.core.profiles import active_profile
from cardiomotif.ecg.leads import CHEST_LEADS, STANDARD_LEADS
from cardiomotif.paper.digitiser.joining.kinship import completes, is_borne_out, is_reordered, runs_on
from cardiomotif.paper.digitiser.joining.scales import with_lead_of
from cardiomotif.paper.digitiser.joining.stacking import join
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.layouts import BANDS, LAYOUTS, Layout, one_lead_layout
from cardiomotif.paper.recording import Page
from cardiomotif.paper.topics import Topic, topic_of

# Reads the sheet in a layout, or in the one that it shows. Raises `Refusal`.
Read = Callable[[Layout | None], Page]

# The order in which recorders print, for a sheet that does not say what it holds.
_NEXT_LAYOUT = {
    "6x1-limb": "6x1-chest",
    "6x1-limb-cabrera": "6x1-chest",
    "6x1-chest": "6x1-limb",
    "3x2": "3x2-chest",
    "3x2-chest": "3x2",
    "3x1": "3x1-augmented",
    "3x1-augmented": "3x1-v1-v3",
    "3x1-v1-v3": "3x1-v4-v6",
}
_UPPER_HALF = {"12x1": "6x1-limb", "12x1-cabrera": "6x1-limb-cabrera"}
_MEMORY_SHARE = 0.25  # of the device's, for the sheets that are kept; joining them takes as much again


class Collation:
    """It is given the sheets in turn, and keeps those of the first ECG, or of a later one that has more leads."""

    def __init__(self, given_layout: Layout | None, is_one_file: bool) -> None:
        self.sheets: dict[int, Page] = {}  # by number, from 0
        self._given_layout = given_layout
        self._is_one_file = is_one_file
        self._has_others = False  # whether a sheet that may hold an ECG was left out
        self._unread: list[int] = []  # the sheets that may hold traces and could not be read
        self._halved: Refusal | None = None  # of a first sheet that has half the rows of the layout that was given

    @property
    def is_done(self) -> bool:
        """Whether no further sheet could change the page, or what is said of it."""
        return (self._has_others or bool(self._unread)) and self._lead_count == len(STANDARD_LEADS)

    def add(self, number: int, read: Read) -> None:
        """Raises `Refusal` if the sheet cannot be read."""
        try:
            sheet = self._read_following(number, read) if self._is_open else self._read_first(read)
        except Refusal as refusal:
            self._unread += [number] if refusal.shows_traces else []
            raise
        if not self.sheets or (self._fits(sheet) and self._has_room):
            self.sheets[number] = sheet
            return
        self._has_others = True
        if len(sheet.lead_names) > self._lead_count and _knows_its_leads(sheet):  # as after a cover with a short strip
            self.sheets = {number: sheet}

    def note_unclear_sheet(self, number: int) -> None:
        """For one that shows no trace, and yet is no mere cover. Blur hides a trace, and even its grid."""
        self._unread.append(number)

    def page(self) -> Page:
        if self._halved and self._lead_count < len(STANDARD_LEADS):
            raise InconclusiveError(f"{self._halved} Check the layout.")
        page = join(self.sheets, self._is_one_file)
        noun = "page" if self._is_one_file else "picture"
        doubts = []
        if lost := self._lost:
            doubts.append(f"The traces of {noun} {_listed(lost)} could not be read, and were left out.")
        notes = []
        if self._has_others or set(self._unread) - set(lost):
            whose = "file's " if self._is_one_file else ""
            notes.append(f"The {whose}{noun}s other than {_listed(list(self.sheets))} were left out.")
        return replace(page, assumptions=(*page.assumptions, *doubts, *notes), doubts=(*page.doubts, *doubts))

    @property
    def _lead_count(self) -> int:
        return len({name for sheet in self.sheets.values() for name in sheet.lead_names})

    @property
    def _is_open(self) -> bool:
        """Whether the last sheet is of a kind that another may follow."""
        return bool(self.sheets) and len(self._last.lead_names) < len(STANDARD_LEADS)

    @property
    def _last(self) -> Page:
        return self.sheets[max(self.sheets)]

    @property
    def _has_room(self) -> bool:
        held_mb = sum(sheet.picture.nbytes + sheet.ink.nbytes for sheet in self.sheets.values()) / 1e6
        return held_mb < _MEMORY_SHARE * active_profile().memory_mb

    @property
    def _lost(self) -> list[int]:
        """The unread sheets that may be part of this ECG. A finding may lie on any of them."""
        return self._unread if self._lead_count < len(STANDARD_LEADS) else []

    def _fits(self, sheet: Page) -> bool:
        return runs_on(self._last, sheet) or completes(list(self.sheets.values()), sheet)

    def _read_first(self, read: Read) -> Page:
        """Twelve rows that are given may lie on two sheets, and then settle what the second holds."""
        try:
            return read(self._given_layout)
        except Refusal as refusal:
            half = _UPPER_HALF.get(self._given_layout.name) if self._given_layout else None
            if self.sheets or not half or refusal.reason is not Reason.OTHER_ROWS:
                raise
            with suppress(Refusal):
                sheet, self._halved = read(LAYOUTS[half]), refusal
                return sheet
            raise

    def _read_following(self, number: int, read: Read) -> Page:
        """What the sheet shows itself stands, unless it is in doubt. Then the sheets before it say what to expect."""
        earlier, refusals, doubted = list(self.sheets.values()), [], []
        for layout in dict.fromkeys([self._given_layout, None]):
            try:
                sheet = with_lead_of(self._last, read(layout))
            except Refusal as refusal:
                refusals.append(refusal)
                continue
            is_named = layout is None and _knows_its_leads(sheet) and not is_reordered(self._last, sheet)
            if is_named or (layout and is_borne_out(sheet, earlier)):
                return sheet
            doubted += [sheet] if layout is None else []
        if doubted or any(refusal.shows_traces for refusal in refusals):
            for layout in self._expected_layouts():
                if expected := self._read_as_expected(number, read, layout):
                    return expected
        if doubted and (is_borne_out(doubted[0], earlier) or not self._fits(doubted[0])):
            return doubted[0]
        raise refusals[0] if refusals else Refusal(Reason.UNRELATED)

    def _expected_layouts(self) -> list[Layout]:
        """More of the same leads, or else the next ones."""
        last = self._last
        if len(last.lead_names) == 1:
            return [one_lead_layout(last.lead_names[0], rows) for rows in (1, LAYOUTS[BANDS].rows)]
        return [LAYOUTS[name] for name in (last.layout, _NEXT_LAYOUT.get(last.layout)) if name in LAYOUTS]

    def _read_as_expected(self, number: int, read: Read, layout: Layout) -> Page | None:
        try:
            sheet = with_lead_of(self._last, read(layout))
        except Refusal:
            return None
        if not is_borne_out(sheet, list(self.sheets.values())):
            return None
        if self._halved or sheet.lead_names[0] not in CHEST_LEADS or len(sheet.lead_names) == 1:
            return sheet
        noun = "Page" if self._is_one_file else "Picture"
        doubt = f"{noun} {number + 1} is assumed to hold {sheet.lead_names[0]} to {sheet.lead_names[-1]}."
        return replace(sheet, assumptions=(*sheet.assumptions, doubt), doubts=(*sheet.doubts, doubt))


def _knows_its_leads(sheet: Page) -> bool:
    return Topic.NAMES not in map(topic_of, sheet.doubts)


def _listed(numbers: Sequence[int]) -> str:
    """Counted from 1, as in "2, 3 and 5"."""
    *others, last = (str(number + 1) for number in numbers)
    return f"{', '.join(others)} and {last}" if others else last
