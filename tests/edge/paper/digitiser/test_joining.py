"""One ECG on several sheets."""

import io
import json
import re
from base64 import b64decode
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageFilter

import cardiomotif
from cardiomotif.core.profiles import VARIABLE
from cardiomotif.ecg.leads import LIMB_LEADS, STANDARD_LEADS
from cardiomotif.ecg.prepared import prepare_ecg
from cardiomotif.paper.digitiser.joining.collation import Collation
from cardiomotif.paper.digitiser.refusals import Reason, Refusal
from cardiomotif.paper.drawing import draw_page
from cardiomotif.paper.layouts import LAYOUTS
from cardiomotif.paper.prepared import prepare_page
from cardiomotif.paper.recording import RATE_HZ, SQUARE_PX
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.pages import print_page
from cardiomotif_train.paper.simulators.styles import Style
from drawn_pages import assuming, drawn_page

HEART = simulate_ecg(5, rate_bpm=74, rate_hz=RATE_HZ, duration_s=30)
INTERVAL_S = 60 / 74
COVER, SMUDGED = Refusal(Reason.NO_GRID), Refusal(Reason.DOUBTFUL, leads="I")
NO_PULSE = "No calibration pulse was found, so 10 mm/mV is assumed."


def sheet(layout, start_s=0, end_s=10, ecg=HEART, **options):
    page = drawn_page(ecg, layout=layout, seconds=(start_s, end_s), **options)
    return replace(page, meshes={0: np.indices(np.array(page.ink.shape[::-1]) // SQUARE_PX + 1).T})


def unnamed(page):
    """Reads as rows without names do: in any layout of their shape that is given, and in none by themselves."""

    def read(layout):
        if layout and layout.rows != LAYOUTS[page.layout].rows:
            raise Refusal(Reason.OTHER_ROWS, rows=LAYOUTS[page.layout].rows, layout=layout.name, expected=layout.rows)
        if layout is None or len(layout.leads) != len(page.leads):
            raise Refusal(Reason.UNRELATED)
        leads = tuple(replace(lead, name=name) for lead, name in zip(page.leads, layout.leads, strict=True))
        return replace(page, leads=leads, layout=layout.name)

    return read


def collated(*sheets, given=None):
    def reader(each):
        def read(layout):
            if isinstance(each, Refusal):
                raise each
            return each(layout) if callable(each) else each

        return read

    collation = Collation(LAYOUTS.get(given), is_one_file=True)
    for number, each in enumerate(sheets):
        with suppress(Refusal):
            collation.add(number, reader(each))
    return collation.page()


def error_mv(page, ecg=HEART):
    """The most by which the page differs from the signal, but for each lead's level."""
    read = page.ecg()
    errors_mv = read.samples_mv - ecg.select(read.leads).samples_mv[:, : read.samples_mv.shape[1]]
    return np.nanmax(np.abs(errors_mv - np.nanmedian(errors_mv, axis=1, keepdims=True)))


def assert_no_false_interval(prepared, at_least):
    intervals_s = prepared.intervals_s[np.isfinite(prepared.intervals_s)]
    assert len(intervals_s) >= at_least
    np.testing.assert_allclose(intervals_s, INTERVAL_S, rtol=0.1)


@pytest.mark.parametrize("is_exact", [True, False])
def test_limb_leads_run_on_over_sheets_with_no_step(is_exact):
    wander_mv = 0.5 * np.sin(np.arange(30 * RATE_HZ) / RATE_HZ / 4)
    wandering = replace(HEART, samples_mv=HEART.samples_mv + wander_mv)
    times_s = [(0, 7.5), (7.5, 15.5), (15.5, 23.5), (23.5, 25)]
    sheets = [replace(sheet("6x1-limb", *each, wandering), is_exact=is_exact) for each in times_s]
    page = collated(COVER, *sheets, COVER)
    assert (page.layout, page.lead_names, page.assumptions) == ("6x1-limb", LIMB_LEADS, ())
    assert (page.duration_s, list(page.meshes)) == (25, [1, 2, 3, 4])
    assert error_mv(page, wandering) < (0.05 if is_exact else 0.15)
    np.testing.assert_allclose(np.median(page.ecg().samples_mv, axis=1), 0, atol=1e-4)
    for lead in page.leads:
        x, y = (lead.points_mm * page.px_per_mm).astype(int).T
        assert (page.ink[y, x] > 0).mean() > 0.95


@pytest.mark.parametrize("gain", [10, 20])
def test_exact_sheets_are_levelled_by_their_places_on_the_paper(gain):
    noisy = replace(HEART, samples_mv=HEART.samples_mv + np.random.default_rng(0).normal(0, 0.02, (12, 15000)))
    noisy = replace(noisy, samples_mv=noisy.samples_mv + np.linspace(0, 1, 15000))

    def drawn_from_zero(*seconds):
        page = sheet("6x1-limb", *seconds, noisy, gain=gain)
        medians_mv = np.median(noisy.cut(*seconds).samples_mv, axis=1)
        leads = [
            replace(lead, baseline_mm=lead.baseline_mm - gain * median_mv)
            for lead, median_mv in zip(page.leads, medians_mv, strict=False)
        ]
        return replace(page, leads=tuple(leads), is_exact=True)

    assert error_mv(collated(drawn_from_zero(0, 8), drawn_from_zero(8, 16), drawn_from_zero(16, 24)), noisy) < 1e-3


def test_a_lone_lead_runs_on_under_the_name_of_its_first_sheet():
    last = sheet("bands", 18, 27)
    last = replace(last, leads=tuple(replace(lead, name="II") for lead in last.leads[:1]), layout="strip")
    page = collated(sheet("bands", 0, 18), assuming(last, "The strip is assumed to be lead II."))
    assert (page.layout, page.lead_names, page.assumptions, page.duration_s) == ("bands", ("I",), (), 21)
    assert error_mv(page) < 0.1


def test_a_later_sheet_takes_the_scale_of_the_first():
    true = sheet("6x1-limb", 5, 10, speed=50, gain=20)
    leads = [replace(lead, samples_mv=2 * lead.samples_mv.repeat(2), gain_mm_per_mv=10) for lead in true.leads]
    misread = assuming(replace(true, leads=tuple(leads), speed_mm_per_s=25), NO_PULSE)
    for second in (misread, assuming(misread, "25 mm/s is assumed.", is_doubt=True)):
        page = collated(sheet("6x1-limb", 0, 5, speed=50, gain=20), second)
        assert (page.duration_s, page.speed_mm_per_s, page.assumptions, page.doubts) == (10, 50, (), ())
        assert error_mv(page) < 0.1


def test_sheets_that_show_different_speeds_keep_them():
    page = collated(sheet("6x1-limb", speed=50), sheet("6x1-chest", 10, 20))
    assert_no_false_interval(prepare_page(page), 20)
    assert cardiomotif.screen(page).findings["abnormal"].label == "no"


def test_a_sheet_that_cannot_be_read_leaves_a_gap_and_a_doubt():
    page = collated(sheet("6x1-limb", 0, 8), SMUDGED, sheet("6x1-limb", 16.3, 24.3))
    assert page.duration_s == pytest.approx(24)
    assert page.doubts == ("The traces of page 2 could not be read, and were left out.",)
    assert_no_false_interval(prepare_ecg(page.ecg()), 16)
    result = cardiomotif.screen(page)
    assert (result.status, result.triage.level, result.measurements["heart_rate_bpm"]) == ("inconclusive", "repeat", 74)


@pytest.mark.parametrize("noun", ["page", "picture"])
def test_a_later_sheet_that_is_too_blurred_to_show_a_trace_is_a_doubt(noun):
    first = Image.fromarray(print_page(HEART.cut(0, 10), Style("strip"), px_per_mm=5))
    blurred = first.filter(ImageFilter.GaussianBlur(7))
    first.save(file := io.BytesIO(), "PDF", save_all=True, append_images=[blurred])
    page = cardiomotif.digitize(file.getvalue() if noun == "page" else [np.array(first), np.array(blurred)])
    assert page.doubts == (f"The traces of {noun} 2 could not be read, and were left out.",)
    assert cardiomotif.screen(page).status == "inconclusive"


@pytest.mark.parametrize(("start_s", "duration_s"), [(0, 5), (5, 10.2), (0.1, 10.2)])
def test_short_sheets_share_a_clock_only_if_all_their_beats_coincide(start_s, duration_s):
    page = collated(sheet("6x1-limb", 0, 5, speed=50), sheet("6x1-chest", start_s, start_s + 5, speed=50))
    assert page.duration_s == pytest.approx(duration_s)
    assert cardiomotif.screen(page).findings["abnormal"].label == "no"


def test_sheets_that_do_not_meet_make_no_interval():
    on_an_r_wave_s = prepare_ecg(HEART).beats.times_s[9] + 0.25
    page = collated(sheet("6x1-limb", 0, on_an_r_wave_s), sheet("6x1-limb", on_an_r_wave_s + 0.35, 16))
    assert_no_false_interval(prepare_ecg(page.ecg()), 16)


def test_a_beat_that_is_dropped_between_two_sheets_is_not_hidden():
    beat_s = prepare_ecg(HEART).beats.times_s[10]
    samples_mv, dropped = HEART.samples_mv.copy(), slice(*np.rint((beat_s + np.array([-0.25, 0.5])) * 500).astype(int))
    samples_mv[:, dropped] = np.linspace(
        *samples_mv[:, [dropped.start, dropped.stop]].T, dropped.stop - dropped.start
    ).T
    blocked = replace(HEART, samples_mv=samples_mv)
    page = collated(sheet("6x1-limb", 0, beat_s, blocked), sheet("6x1-limb", beat_s, 16, blocked))
    assert prepare_ecg(page.ecg()).intervals_s.max() == pytest.approx(2 * INTERVAL_S, rel=0.05)


@pytest.mark.parametrize(
    ("layouts", "joined"),
    [
        (("6x1-limb", "6x1-chest"), "12x1"),
        (("6x1-chest", "6x1-limb"), "12x1"),
        (("3x2-chest", "3x2"), "3x4"),
        (("3x2", "6x1-chest"), "12x1"),
        (("3x1", "3x1-augmented", "3x1-v1-v3", "3x1-v4-v6"), "3x4"),
    ],
)
def test_sheets_of_other_leads_make_twelve(layouts, joined):
    page = collated(*(sheet(layout, 6.1 * at, 6.1 * at + 6) for at, layout in enumerate(layouts)))
    assert (page.layout, page.lead_names, page.assumptions) == (joined, STANDARD_LEADS, ())
    prepared = prepare_page(page)
    assert_no_false_interval(prepared, 10)
    np.testing.assert_allclose(prepared.qrs_heights_mv, prepare_ecg(HEART).qrs_heights_mv, rtol=0.1)
    result = cardiomotif.screen(page)
    assert (result.model, result.findings["abnormal"].label) == ("ecg-photo", "no")


@pytest.mark.parametrize("given", [None, "6x1-limb"])
def test_chest_leads_that_are_only_assumed_are_a_doubt(given):
    page = collated(sheet("6x1-limb"), unnamed(sheet("6x1-chest")), given=given)
    assert (page.layout, page.doubts) == ("12x1", ("Page 2 is assumed to hold V1 to V6.",))
    assert error_mv(page) < 0.01


def test_a_layout_of_twelve_rows_settles_what_two_sheets_of_six_hold():
    limb, chest = unnamed(sheet("6x1-limb")), unnamed(sheet("6x1-chest"))
    page = collated(limb, chest, given="12x1")
    assert (page.layout, page.assumptions) == ("12x1", ())
    with pytest.raises(cardiomotif.InconclusiveError, match="6 rows of trace were found, but the layout 12x1 has 12"):
        collated(limb, given="12x1")


def test_named_leads_stand_though_their_speed_is_in_doubt():
    doubted = assuming(sheet("3x1-v4-v6"), "25 mm/s is assumed.", is_doubt=True)
    page = collated(sheet("3x1-augmented"), lambda layout: unnamed(doubted)(layout) if layout else doubted)
    assert (page.lead_names[3:], page.doubts) == (("V4", "V5", "V6"), ())


def test_a_report_leaves_out_the_header_of_a_later_sheet():
    def with_header(page):
        picture = page.picture.copy()
        picture[: 8 * page.px_per_mm] = (255, 0, 0)
        return replace(page, picture=picture)

    drawn = draw_page(collated(with_header(sheet("6x1-limb")), with_header(sheet("6x1-chest"))), [])
    shown = np.array(Image.open(io.BytesIO(b64decode(re.search(r"base64,([^\"]+)", drawn)[1]))), int)
    assert (shown.max(axis=2) < 100).any()
    assert (shown[..., 0] - shown[..., 1]).max() < 50


@pytest.mark.parametrize("layout", ["6x1-limb", "3x1"])
def test_more_limb_leads_without_names_are_known_by_their_laws(layout):
    page = collated(sheet(layout), unnamed(sheet(layout, 10, 20)))
    assert (page.layout, page.duration_s, page.doubts) == (layout, 20, ())


def test_limb_leads_that_are_traced_badly_are_not_taken_for_chest_leads():
    second = sheet("6x1-limb", 10, 20)
    hopped = replace(second.leads[0], samples_mv=-3 * second.leads[1].samples_mv)
    page = collated(sheet("6x1-limb"), unnamed(replace(second, leads=(hopped, *second.leads[1:]))))
    assert page.lead_names == LIMB_LEADS
    assert page.doubts == ("The traces of page 2 could not be read, and were left out.",)


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [("3x4+1", "3x4+1", 1), ("12x1", "12x1", 1), ("3x4", "strip", 1), ("3x2", "3x2", 1), ("strip", "6x2", 2)],
)
def test_separate_ecgs_are_not_joined(first, second, kept):
    page = collated(sheet(first), sheet(second, 10, 20))
    assert (page.layout, page.duration_s) == ((first, second)[kept - 1], 10)
    assert (page.assumptions, page.doubts) == ((f"The file's pages other than {kept} were left out.",), ())


def test_a_small_board_joins_what_it_can_hold_and_says_so(monkeypatch):
    monkeypatch.setenv(VARIABLE, "zero2w")
    page = collated(*(sheet("6x1-limb", start_s, start_s + 2.5, speed=100) for start_s in np.arange(0, 30, 2.5)))
    assert page.picture.nbytes + page.ink.nbytes < 110e6
    assert "were left out" in page.assumptions[-1]


@pytest.mark.parametrize("kind", ["TIFF", "PDF"])
def test_scanned_sheets_are_joined_and_their_cover_goes_unmentioned(kind):
    first = print_page(HEART.cut(0, 10), Style("6x1-limb", gain_mm_per_mv=20), px_per_mm=5)
    bare = Style("6x1-limb", gain_mm_per_mv=20, pulse="none", scale_line="")
    cover, *others = map(
        Image.fromarray, [np.full_like(first, 255), first, print_page(HEART.cut(10, 20), bare, px_per_mm=5)]
    )
    cover.save(file := io.BytesIO(), kind, save_all=True, append_images=others)
    page = cardiomotif.digitize(file.getvalue())
    assert (page.layout, page.assumptions, page.medium) == ("6x1-limb", (), "pdf" if kind == "PDF" else "scan")
    assert page.duration_s == pytest.approx(20, abs=0.05)
    prepared = prepare_ecg(page.ecg())
    assert_no_false_interval(prepared, len(prepared.intervals_s))
    assert {lead.gain_mm_per_mv for lead in page.leads} == {20}


def test_a_hand_held_devices_four_pages_are_one_recording(real_data, cli, tmp_path):
    path = real_data("cases") / "handheld-six-leads.pdf"
    page = cardiomotif.digitize(path)
    assert (page.layout, page.lead_names, page.assumptions) == ("6x1-limb", LIMB_LEADS, ())
    assert page.duration_s == pytest.approx(30, abs=0.1)
    result = cardiomotif.screen(page)
    assert (result.model, result.findings["af"].label) == ("ecg-limb-leads", "no")
    assert result.measurements["heart_rate_bpm"] == pytest.approx(82, abs=1)


def test_the_command_writes_one_table_for_the_parts_of_an_ecg(cli, tmp_path):
    paths = [tmp_path / "limb.png", tmp_path / "chest.png"]
    for path in paths:
        Image.fromarray(print_page(HEART.cut(0, 10), Style(f"6x1-{path.stem}"), px_per_mm=5)).save(path)
    done = cli("digitize", *paths, "--same-patient", "-o", tmp_path / "all.csv", "--overlay", "--json")
    outcome = json.loads(done.stdout)
    assert (outcome["input"], outcome["layout"]) == (f"{paths[0]} + {paths[1]}", "12x1")
    assert set(outcome["doubts"]) <= set(outcome["assumptions"])
    assert (tmp_path / "all.csv").read_text().startswith(",".join(["time", *STANDARD_LEADS]))
    overlay, one = (Image.open(path) for path in (tmp_path / "all.overlay.png", paths[0]))
    assert overlay.height / overlay.width == pytest.approx(2 * one.height / one.width, rel=0.03)


def test_an_empty_list_is_an_error():
    with pytest.raises(cardiomotif.CardiomotifError, match="1 to 12 pictures"):
        cardiomotif.digitize([])
