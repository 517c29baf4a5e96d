"""PDFs are read from their paths, exactly, in every habit of drawing."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
import soxr

import cardiomotif
from cardiomotif.core.errors import InconclusiveError
from cardiomotif.ecg.leads import CHEST_LEADS, LIMB_LEADS, STANDARD_LEADS
from cardiomotif.ecg.readers.signals import read_ecg
from cardiomotif.ecg.recording import Ecg
from cardiomotif.paper.digitiser.digitizing import digitize
from cardiomotif.paper.digitiser.flattening.warp import at_corners
from cardiomotif.paper.digitiser.sheets import SheetOptions
from cardiomotif.paper.digitiser.vector.reading import read_drawing
from cardiomotif.paper.readers import pdf_paths
from cardiomotif.paper.readers.pictures import read_pictures, read_sheets
from cardiomotif.paper.recording import PX_PER_MM, RATE_HZ
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.simulators.pdf_habits import PdfHabits
from cardiomotif_train.paper.simulators.pdfs import print_pdf, write_pdf
from cardiomotif_train.paper.simulators.styles import Style
from cardiomotif_train.paper.simulators.typesetting import Sheet, typeset
from drawn_pages import ventricular_tachycardia

TARGET_DB = 35
SLOWLY_SAMPLED = simulate_ecg(4, af=True, rate_bpm=85, rate_hz=150, duration_s=28)  # as a recorder's filter leaves it
LONG = Ecg(soxr.resample(SLOWLY_SAMPLED.samples_mv.T, 150, RATE_HZ)[500:-500].T, RATE_HZ, STANDARD_LEADS)
HEART = Ecg(LONG.samples_mv[:, :5000], RATE_HZ, LONG.leads)


def worst_db(page, ecg=HEART):
    """Of each lead's stretches as one signal, shifted by at most a sample. Nearly all of each has to be there."""
    read = page.ecg()
    scores_db = []
    for name, read_mv in zip(read.leads, read.samples_mv[:, : ecg.samples_mv.shape[1]], strict=True):
        true_mv = ecg.select([name]).samples_mv[0, : len(read_mv)]
        error = min(np.nanvar(read_mv - np.roll(true_mv, shift)) for shift in (-1, 0, 1))
        scores_db.append(10 * np.log10(true_mv[np.isfinite(read_mv)].var() / error))
    for lead in page.leads:
        own_mv, true_mv = lead.samples_mv[:-1], ecg.select([lead.name]).samples_mv[0, lead.span.start :]
        error = min(np.var(own_mv - np.roll(true_mv, shift)[: len(own_mv)]) for shift in (-1, 0, 1))
        scores_db.append(10 * np.log10(true_mv[: len(own_mv)].var() / error))
    return min(scores_db)


def from_paths(file):
    (sheet,) = read_sheets(file)
    return read_drawing(sheet, SheetOptions())


def retexted(sheet, replacements):
    return replace(sheet, texts=[(x, y, replacements.get(text, text)) for x, y, text in sheet.texts])


@pytest.mark.parametrize(
    ("style", "habits"),
    [
        (Style(), PdfHabits(dots_per_mm=100, quarter_turns=1, has_logo=True)),
        (Style("3x4+3", joined=True, pulse_gap_mm=0), PdfHabits("rows", grid="one path", nested_forms=3)),
        (Style("6x2", pulse="right", scribbles=2), PdfHabits("page", grid="boxes", scale=0.93, margin_mm=12)),
        (
            Style("3x4", separator="line", joined=True),
            PdfHabits("segments", 250, quarter_turns=3, is_turned_back=False),
        ),
        (Style("12x1", gain_mm_per_mv=20, names="romance"), PdfHabits("chunks", 300, grid="dots", user_unit=10)),
        (Style("3x4+1-cabrera", lead_gap_mm=1), PdfHabits("curves", grid="image", scale=1.3, quarter_turns=2)),
        (Style("6x2+1", speed_mm_per_s=50, pulse="columns"), PdfHabits("corners", 1000, grid="none", scale=0.8)),
        (Style("3x4+2", halves_chest_gain=True, strips=("V5", "aVF")), PdfHabits("windows", has_cover=True)),
        (Style("6x1-chest", pulse="none", gain_mm_per_mv=5), PdfHabits(rate_hz=512, has_cover=True)),
        (Style("3x2", pulse="once", names="capitals", label_offset_mm=(-7, -12)), PdfHabits("rows")),
        (Style("3x4+3", strips=("III", "V2", "aVL")), PdfHabits(has_outlined_text=True)),
        (Style("6x2-cabrera", names="none"), PdfHabits("rows")),
    ],
    ids=lambda each: getattr(each, "layout", None) or each.paths,
)
def test_a_vector_pdf_is_read_to_35_db(style, habits):
    page = digitize(print_pdf(HEART, style, habits))
    assert (page.layout, page.speed_mm_per_s, page.doubts) == (style.layout, style.speed_mm_per_s, ())
    assert page.is_exact
    assert style.strips in (None, tuple(lead.name for lead in page.leads if lead.is_strip))
    assert page.duration_s == pytest.approx(250 / style.speed_mm_per_s, abs=0.005)
    assert worst_db(page) > TARGET_DB


@pytest.mark.parametrize(("names", "habits"), [("usual", PdfHabits("windows")), ("none", PdfHabits("chunks", 300))])
def test_bands_are_one_signal_without_a_step(names, habits):
    style = Style("bands", pulse="first", has_grid_in_bands=True, trace_colour=(200, 10, 30), names=names)
    page = digitize(print_pdf(LONG, style, habits))
    assert (page.layout, [lead.name for lead in page.leads], page.doubts) == ("bands", ["I"] * 3, ())
    assert page.assumptions == (() if names == "usual" else ("The bands are assumed to be lead I.",))
    assert page.duration_s == pytest.approx(26, abs=0.005)
    assert np.isfinite(page.ecg().samples_mv).all()
    assert worst_db(page, LONG) > TARGET_DB


def test_leads_that_run_on_in_a_second_block_are_joined():
    parts = [Ecg(LONG.samples_mv[:, start : start + 5000], RATE_HZ, LONG.leads) for start in (0, 5000)]
    upper, lower = (typeset(part, Style("3x1", row_spacing_mm=25, header=())) for part in parts)
    upper.traces += [np.add(trace, (0, 80)) for trace in lower.traces]
    upper.texts += [(x, y + 80, text) for x, y, text in lower.texts]
    page = from_paths(write_pdf([replace(upper, height_mm=upper.height_mm + 80)]))
    assert (page.layout, page.duration_s) == ("3x1", 20)
    assert worst_db(page, LONG) > TARGET_DB


@pytest.mark.parametrize(
    "style", [Style(column_lag_s=-0.02), Style("6x2+1", column_lag_s=0.03)], ids=["3x4+1", "6x2+1"]
)
def test_columns_that_are_out_of_step_get_their_times_from_the_strip(style):
    page = from_paths(print_pdf(HEART, style))
    columns = len(starts_s := sorted({lead.start_s for lead in page.leads}))
    assert starts_s == pytest.approx(np.arange(columns) * (10 / columns + style.column_lag_s), abs=0.0021)


def test_a_pulse_between_columns_may_take_no_time():
    sheet = typeset(HEART, Style("6x2"))
    sheet.traces = [np.add(trace, (9 * (number % 2), 0)) for number, trace in enumerate(sheet.traces)]
    sheet.pulses += [np.add(pulse, (133, 0)) for pulse in sheet.pulses]
    page = from_paths(write_pdf([replace(sheet, width_mm=sheet.width_mm + 9, separators=[])]))
    assert page.lead("V1").start_s == 5
    assert worst_db(page) > TARGET_DB


@pytest.mark.parametrize(("end", "halved", "doubts"), [("right", range(6, 12), 0), ("left", [8], 1)])
def test_each_row_may_have_a_pulse_of_its_own_height(end, halved, doubts):
    sheet = typeset(HEART, Style("12x1", pulse=end, scale_line="25 mm/s"))
    for row in halved:
        for line in (sheet.traces[row], sheet.pulses[row]):
            line[:, 1] = (line[:, 1] + sheet.pulses[row][0, 1]) / 2
    page = from_paths(write_pdf([sheet]))
    assert (len(page.doubts), worst_db(page) > TARGET_DB) == (doubts, not doubts)


def test_a_trace_that_falls_from_its_pulses_leg_loses_no_sample():
    start = int(np.diff(LONG.samples_mv[1, :2000]).argmin()) + 3  # on the way down to an S wave
    ecg = Ecg(LONG.samples_mv[:, start : start + 5000], RATE_HZ, LONG.leads)
    page = from_paths(print_pdf(ecg, Style("strip", pulse_gap_mm=0), PdfHabits("rows")))
    assert page.duration_s == 10
    assert worst_db(page, ecg) > TARGET_DB


def test_a_pulse_that_was_filtered_is_no_part_of_the_trace():
    sheet = typeset(HEART, Style("3x1", gain_mm_per_mv=5, scale_line="25 mm/s"))
    x_mm = np.arange(-7, 0, 0.05)
    rise_mm = 2.5 * (np.tanh(6 * (x_mm + 6)) - np.tanh(6 * (x_mm + 1)))
    sheet.pulses = [np.column_stack([pulse[-1, 0] + 1 + x_mm, pulse[0, 1] - rise_mm]) for pulse in sheet.pulses]
    page = from_paths(write_pdf([replace(sheet, links=[])]))
    assert (page.duration_s, page.assumptions) == (10, ())
    assert worst_db(page) > TARGET_DB


def test_median_beats_beside_the_rhythm_are_left_out():
    sheet = typeset(HEART, Style("6x1-limb", row_width_mm=150, pulse="right"))
    beats = [trace[:600] for trace in sheet.traces]
    sheet.traces = [*beats, *(np.add(trace, (45, 0)) for trace in sheet.traces)]
    page = from_paths(write_pdf([replace(sheet, width_mm=230, pulses=[], links=[])]))
    assert (page.layout, page.duration_s) == ("6x1-limb", 6)
    assert "median beats" in page.assumptions[0]
    assert worst_db(page) > TARGET_DB


def test_a_flat_lead_that_is_one_line_keeps_the_others_in_their_places():
    sheet = typeset(HEART, Style("6x1-chest"))
    first = sheet.traces[0]
    sheet.traces[0] = np.column_stack([first[[0, -1], 0], np.full(2, np.median(first[:, 1]))])
    page = from_paths(write_pdf([sheet]))
    assert (page.layout, np.ptp(page.lead("V1").samples_mv)) == ("6x1-chest", 0)
    assert worst_db(replace(page, leads=page.leads[1:])) > TARGET_DB
    assert from_paths(write_pdf([replace(sheet, traces=sheet.traces[1:])])) is None  # a name without any trace


def test_zero_lines_and_rules_in_the_traces_pen_are_no_leads():
    sheet = typeset(HEART, Style("6x1-limb", row_spacing_mm=28, label_offset_mm=(1, -12)))
    ends_mm = sheet.traces[0][[0, -1], 0]
    heights_mm = [pulse[0, 1] - above_mm for pulse in sheet.pulses for above_mm in (0, 14)]
    sheet.links += [np.column_stack([ends_mm, [y_mm, y_mm]]) for y_mm in heights_mm]
    page = from_paths(write_pdf([sheet], PdfHabits("chunks")))
    assert (page.layout, page.assumptions) == ("6x1-limb", ())
    assert worst_db(page) > TARGET_DB


def test_a_grid_of_an_odd_pitch_does_not_rescale_a_page_whose_pulse_and_print_agree():
    sheet = typeset(HEART, Style("3x1"))
    sheet.separators = [np.array([[x, 0], [x, 150]]) for x in range(0, 280, 4)]
    sheet.separators += [np.array([[0, y], [280, y]]) for y in range(0, 150, 4)]
    page = from_paths(write_pdf([sheet], PdfHabits(grid="none")))
    assert (page.duration_s, page.doubts) == (10, ())
    assert worst_db(page) > TARGET_DB


def test_a_pacemakers_spike_is_kept_and_a_mark_beside_the_trace_is_not():
    sheet = typeset(HEART, Style("strip"))
    (trace,) = sheet.traces
    spike = trace[1000] + np.array([[0.025, 0], [0.025, -12], [0.025, 0]])
    arrow = trace[3000] + np.array([[-1, 9], [-0.5, 8], [0, 7], [0, 12], [0, 7], [0.5, 8], [1, 9]])
    page = from_paths(write_pdf([replace(sheet, traces=[np.insert(trace, 1001, spike, axis=0), arrow])]))
    errors_mv = page.leads[0].samples_mv - HEART.samples_mv[1] + np.median(HEART.samples_mv[1])
    assert np.flatnonzero(np.abs(errors_mv) > 0.02).tolist() in ([1000], [1001])
    assert errors_mv.max() == pytest.approx(1.2, abs=0.05)


def test_waves_that_the_recorder_has_cut_off_are_a_doubt():
    samples_mv = HEART.samples_mv.copy()
    samples_mv[10] = np.minimum(samples_mv[10], 0.5 * samples_mv[10].max())
    page = from_paths(print_pdf(Ecg(samples_mv, RATE_HZ, HEART.leads), Style("6x1-chest")))
    assert page.doubts == ("The recorder has cut off the tallest waves of V5, so their size is unknown.",)


@pytest.mark.parametrize(
    ("style", "texts", "layout", "doubt"),
    [
        (Style("6x1-limb"), {"II": "III", "III": "II"}, "6x1-as-named", "do not relate as their printed names say"),
        (Style("6x1-chest", names="none"), {}, "6x1-chest", "assumed to be V1 to V6"),
        (Style("3x1", header=("50 mm/s",)), {}, "3x1", "25 and 50 mm/s"),
        (Style("3x1", header=("5 mm/mV",)), {}, "3x1", "several gains"),
        (Style(scale_line="25 mm/s Limb: 10 mm/mV Chest: 20 mm/mV"), {}, "3x4+1", "several gains"),
        (Style("3x1", scale_line="25 mm/s 20 mm/mV"), {}, "3x1", "pulse seems 10 mm high"),
    ],
)
def test_what_may_well_be_wrong_is_a_doubt(style, texts, layout, doubt):
    page = from_paths(write_pdf([retexted(typeset(HEART, style), texts)]))
    assert page.layout == layout
    assert [doubt in each for each in page.doubts] == [True]
    assert set(page.doubts) <= set(page.assumptions)


@pytest.mark.parametrize("last", ["V4", "V5"])
def test_unnamed_rows_whose_beats_coincide_are_never_surely_bands(last):
    samples_mv = HEART.samples_mv.copy()
    samples_mv[9:] = HEART.select(["V5"]).samples_mv
    samples_mv[11] = HEART.select([last]).samples_mv * (1 if last == "V5" else -1)
    file = print_pdf(Ecg(samples_mv, RATE_HZ, HEART.leads), Style("3x1-v4-v6", names="none"))
    page = from_paths(file)
    assert page is None if last == "V4" else "may be several leads" in page.doubts[0]
    assert "may be several leads" in digitize(file, layout="bands").doubts[0]


def test_a_band_of_another_rhythm_is_still_read():
    page = from_paths(print_pdf(ventricular_tachycardia(LONG, 190, 10, 20), Style("bands", names="none")))
    assert page.layout == "bands"
    assert cardiomotif.screen(page).triage.level == "urgent"


@pytest.mark.parametrize("is_outlined", [True, False])
@pytest.mark.parametrize(
    "texts", [{"V4": "V7", "V5": "V8", "V6": "V9"}, {"V1": "V4", "V4": "V1"}], ids=["posterior", "swapped"]
)
def test_names_that_contradict_a_lawful_or_given_layout_are_a_doubt(texts, is_outlined):
    file = write_pdf([retexted(typeset(HEART, Style()), texts)], PdfHabits(has_outlined_text=is_outlined))
    page = digitize(file, layout=None if is_outlined else "3x4+1")
    assert page.is_exact
    assert page.doubts == ("The layout 3x4+1 is assumed, but some of the printed names say otherwise.",)


@pytest.mark.parametrize(
    ("halved", "doubts"),
    [(["V3"], ("The gain beside V3 is assumed to hold for no other lead.",)), (CHEST_LEADS, ())],
)
def test_a_gain_beside_a_name_is_that_leads_alone(halved, doubts):
    samples_mv = HEART.samples_mv / (1 + np.isin(HEART.leads, halved))[:, None]
    sheet = typeset(Ecg(samples_mv, RATE_HZ, HEART.leads), Style())
    page = from_paths(write_pdf([retexted(sheet, {lead: f"{lead} 5 mm/mV" for lead in halved})]))
    assert worst_db(page) > TARGET_DB
    assert page.doubts == doubts


def test_the_users_layout_speed_and_gain_override_the_page():
    file = print_pdf(HEART, Style("6x1-limb"))
    page = digitize(file, layout="6x1-chest", speed_mm_per_s=50, gain_mm_per_mv=5)
    assert (page.lead_names, page.duration_s, page.is_exact) == (CHEST_LEADS, 5, True)
    assert np.ptp(page.lead("V2").samples_mv) == pytest.approx(2 * np.ptp(HEART.samples_mv[1]), rel=0.03)
    assert "printed names say otherwise" in page.doubts[0]
    with pytest.raises(InconclusiveError, match="6 rows of trace were found, but the layout 3x4 has 3"):
        digitize(file, layout="3x4")


def test_the_picture_the_ink_and_the_mesh_lie_on_the_traces():
    file = print_pdf(HEART, Style("3x2"), PdfHabits(scale=0.9, quarter_turns=1, is_turned_back=False, margin_mm=9))
    page, (rendered,) = from_paths(file), read_pictures(file)
    points_mm = np.vstack([lead.points_mm for lead in page.leads])
    columns, rows = (points_mm * PX_PER_MM).astype(int).T
    assert np.median(page.ink[rows, columns]) > 180
    assert np.median(page.picture[rows, columns]) < 50
    assert np.mean(page.ink > 127) < 0.015
    columns, rows = np.rint(at_corners(page.meshes[0], *points_mm.T)).astype(int).T
    assert np.median(rendered[rows, columns]) < 50
    assert page.picture.shape[:2] == page.ink.shape == tuple(40 * (np.array(page.meshes[0].shape[:2]) - 1))


def test_no_other_text_is_kept(cli, tmp_path):
    style = Style("3x1", header=("Doe, Jane  ID 4711  Lead Physician Dr Quill", "25 mm/s for Doe"))
    (path := tmp_path / "a.pdf").write_bytes(print_pdf(HEART, style))
    (sheet,) = read_sheets(path)
    printed = cli("digitize", path, "-o", tmp_path / "a.csv", "--json").output
    assert json.loads(printed)["layout"] == "3x1"
    kept = (repr(sheet.drawing.words) + printed.replace(str(tmp_path), "")).casefold()
    assert [word for word in ("doe", "jane", " 4711", "quill") if word in kept] == []


def test_traces_that_nobody_sees_and_other_graphs_are_not_read():
    assert from_paths(print_pdf(HEART, Style("3x1", trace_colour=Style().paper.colour))) is None
    x_mm = np.arange(20, 270, 0.1)
    wave = Sheet(Style(), 290, 100, traces=[np.column_stack([x_mm, 50 + x_mm / 20])])
    assert from_paths(write_pdf([wave])) is None


def test_a_page_with_too_many_paths_is_read_from_its_picture(monkeypatch):
    monkeypatch.setattr(pdf_paths, "MAX_POINTS", 10_000)
    page = digitize(print_pdf(HEART))
    assert (page.layout, page.is_exact, page.medium) == ("3x4+1", False, "pdf")


@pytest.mark.parametrize("seed", range(12))
def test_odd_paths_give_a_sound_page_or_none(seed):
    rng = np.random.default_rng(seed)
    sheet = typeset(HEART, Style(["3x4+1", "3x1", "bands"][seed % 3], row_width_mm=100))
    for _ in range(3):
        trace = sheet.traces[rng.integers(len(sheet.traces))]
        part = trace[rng.integers(len(trace) - 1) :][: rng.choice([2, 7, 150, 5000])]
        sheet.traces.append(part * rng.choice([1, 1, 1, 0, -1, 1e4], 2) + rng.choice([0, 0, 3, 40], 2))
    sheet.traces.pop(rng.integers(len(sheet.traces)))
    page = from_paths(write_pdf([sheet], PdfHabits(grid="none")))
    assert page is None or all(0 < np.nanmax(np.abs(lead.samples_mv)) + 1 < 20 for lead in page.leads)


def test_a_figure_of_matplotlib_is_read_although_its_squares_are_not_square(monkeypatch):
    figure = pytest.importorskip("matplotlib.figure").Figure(figsize=(9, 7))
    monkeypatch.setitem(pytest.importorskip("matplotlib").rcParams, "path.simplify", False)  # or it drops samples
    axes, times_s = figure.subplots(), np.arange(5000) / RATE_HZ
    for row, name in enumerate(LIMB_LEADS):
        axes.plot(times_s, HEART.samples_mv[row] - 2 * row, linewidth=0.6)
        axes.text(0.05, 0.6 - 2 * row, name)
    axes.vlines(np.arange(0, 10.1, 0.2), -11.5, 1.5, "pink", linewidth=0.5, zorder=0)
    axes.hlines(np.arange(-11.5, 1.6, 0.5), 0, 10, "pink", linewidth=0.5, zorder=0)
    axes.set(title="25 mm/s, 10 mm/mV", xlim=(0, 10))
    figure.savefig(file := io.BytesIO(), format="pdf")
    page = from_paths(file.getvalue())
    assert (page.layout, page.assumptions) == ("6x1-limb", ())
    assert worst_db(page) > TARGET_DB


@pytest.mark.parametrize(
    ("name", "layout", "leads", "speed_mm_per_s", "rate_bpm"),
    [
        ("formats/cardiosoft_1.pdf", "12x1", STANDARD_LEADS, 50, 58.7),  # of the five seconds that it shows
        ("cases/chest-leads-touch.pdf", "12x1", STANDARD_LEADS, 25, 63),
        ("cases/columns-lag-the-strip.pdf", "3x4+1", STANDARD_LEADS, 25, 53),
    ],
)
def test_real_reports_give_their_leads_and_rate(real_data, name, layout, leads, speed_mm_per_s, rate_bpm):
    folder, file = name.split("/")
    page = digitize(real_data(folder) / file)
    assert (page.layout, page.lead_names, page.speed_mm_per_s) == (layout, leads, speed_mm_per_s)
    assert (page.is_exact, page.doubts, page.doubtful_leads) == (True, (), ())
    beats = cardiomotif.find_beats(page.ecg().select(["II"]).samples_mv, RATE_HZ)
    assert 60 * RATE_HZ / np.diff(beats).mean() == pytest.approx(rate_bpm, abs=1.5)
    if "cardiosoft" in name:
        assert page.duration_s == 5
    if layout == "3x4+1":
        assert sorted({lead.start_s for lead in page.leads}) == [0, 2.5, 5, 7.5]


@pytest.mark.parametrize(
    ("name", "record", "first"), [("watch-three-bands", "A00208", 121), ("handheld-one-lead", "A00064", 0)]
)
def test_the_exports_of_a_watch_and_a_handheld_device_give_their_signals(real_data, name, record, first):
    true = read_ecg(real_data("cinc2017") / f"{record}.hea")
    true_mv = soxr.resample(np.pad(true.samples_mv[0, first:], 300, "edge"), true.rate_hz, RATE_HZ)[500:-500]
    page = digitize(real_data("cases") / f"{name}.pdf")
    assert (page.layout, page.doubts) == ("bands", ())
    assert page.duration_s == pytest.approx(30 - first / 300, abs=0.003)
    assert worst_db(page, Ecg(true_mv, RATE_HZ, ("I",))) > TARGET_DB
