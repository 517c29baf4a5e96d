"""The leads' names, the speed and the gain, as makers and languages write them."""

import pytest

from cardiomotif.paper.layouts import OTHER_LEAD
from cardiomotif.paper.readers.words import Phrase, relevant_words

USUAL = [("speed", 25), ("gain", 10)]
HALVED = [("limb gain", 10), ("chest gain", 5)]


def words_of(*texts):
    return relevant_words(Phrase(text, 0, 0) for text in texts)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["25mm/s 10mm/mV 40Hz 9.0.10 12SL 241"], USUAL),
        (["25mm/s10mm/mV"], USUAL),
        (["25\xa0mm/s,\xa010\xa0mm/mV"], USUAL),
        (["Scale: 25.0 MM/SEC,10.00 mm / mV"], USUAL),
        (["25 mm/seg", "1 cm/mV"], USUAL),
        (["25 мм/с 10 мм/мВ"], USUAL),
        (["２５ｍｍ／秒　１０ｍｍ／ｍＶ"], USUAL),
        (["12,5 mm/Sek. 2,5 mm/mV"], [("speed", 12.5), ("gain", 2.5)]),
        (["Speed: 50 mm/sec Limb: 10 mm/mV Chest: 5.0 mm/mV"], [("speed", 50), *HALVED]),
        (["Extremitäten:", "10 mm/mV", "Brustwand:", "5 mm/mV"], HALVED),
        (["Périph. 10 mm/mV Précord. 5 mm/mV"], HALVED),
        (["10/5 mm/mV"], HALVED),
        (["II 10 mm/mV", "V1 5 mm/mV"], HALVED),
        (["120/80 mmHg", "1025 mm/s", "0 mm/mV", "25 mm/sample", "ESR 25 mm/h"], []),
    ],
)
def test_speeds_and_gains(texts, expected):
    assert [setting[:2] for setting in words_of(*texts).settings] == expected


@pytest.mark.parametrize(
    ("text", "lead"),
    [
        ("I I", "II"),
        ("Ⅲ", "III"),
        ("DIII", "III"),
        ("AVF", "aVF"),
        ("\u2212aVR", "-aVR"),
        ("V₁", "V1"),
        ("Rhythm strip: II", "II"),
        ("Ableitung V5", "V5"),
        ("V4R", OTHER_LEAD),
        ("V8", OTHER_LEAD),
    ],
)
def test_a_name_that_stands_alone_is_a_label(text, lead):
    assert [label.lead for label in words_of(text).labels] == [lead]


@pytest.mark.parametrize("text", ["John Smith III", "AV block I", "CardioSoft V6.73", "12SL V21", "Lead Investigator"])
def test_other_text_gives_nothing(text):
    assert not words_of(text)


@pytest.mark.parametrize(
    "text",
    ["25 mm/s, 10 mm/mV, Lead I, 512Hz", "similaire à une dérivation I.", "第I誘導の心電図", "Derivación DI, 512 Hz"],
)
def test_a_watch_names_its_lead_in_a_sentence(text):
    words = words_of(text)
    assert (words.mentioned_leads, words.labels) == ({"I"}, ())
