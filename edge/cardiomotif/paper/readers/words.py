"""Picking the leads' names, the speed and the gain out of a page's text. Nothing else of it is kept."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cardiomotif.ecg.leads import CHEST_LEADS, standard_name
from cardiomotif.paper.layouts import OTHER_LEAD
from cardiomotif.paper.readers.drawings import Label, Quantity, Setting, Words
from cardiomotif.paper.recording import GAINS_MM_PER_MV, SPEEDS_MM_PER_S

_LONGEST_PHRASE = 400  # letters, which is more than a line across a page
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_NUMBER = r"\d{1,3}(?:[.,]\d{1,3})?"
_PER = r" ?(?P<length>mm|cm|мм|毫米) ?[/\u2044\u2215] ?"
_SPEED = re.compile(rf"(?<!\d)(?P<value>{_NUMBER}){_PER}(?:s(?:e[ckg]\w*|n)?|с(?:ек)?|秒)(?![^\W\d])")
_GAIN = re.compile(rf"(?<!\d)(?P<value>{_NUMBER})(?: ?/ ?(?P<second>{_NUMBER}))?{_PER}(?:mv|мв|毫伏)")
_LIMB = re.compile(r"limb|extr|periph|périph|perif|membr|miembr|конечн|肢")
_CHEST = re.compile(r"chest|brust|borst|pr[eéä]e?[ck]ord|thora|t[oó]ra[cx]|груд|胸|v1 ?- ?v?6")
_LEAD = r"lead|ableitung|d[ée]rivation|derivaci[oó]n|derivazione|derivação|afleiding|avledning|отведение|导联"
_STRIP = r"rh?[yi]th?m\w*(?: strip)?"
_NAME = r"d?i{1,3}|d[123]|-?av[rlf]|v[1-6]"
_MENTION = re.compile(rf"(?:{_LEAD})[ :-]*({_NAME})(?!\w)|(?<![a-z])({_NAME}) ?(?:誘導|导联|導程|유도)")
_AROUND_A_NAME = re.compile(rf"{_LEAD}|{_STRIP}|[,;*|]")
_OTHER_NAME = re.compile(r"v[1-9] ?r|v[7-9]")


class Phrase(NamedTuple):
    text: str
    x_mm: float
    y_mm: float
    heading: tuple[float, float] = (1.0, 0.0)


def relevant_words(phrases: Iterable[Phrase]) -> Words:
    labels, settings, mentioned = [], [], set()
    across, down, before = 0.0, 0.0, ""
    for phrase in phrases:
        text = _folded(phrase.text)
        lead = _lead_named(text)
        found = [*_speeds(text), *_gains(text, before, lead)]
        if lead is not None:
            labels.append(Label(lead, phrase.x_mm, phrase.y_mm))
        if lead is not None or found:
            across, down = across + phrase.heading[0], down + phrase.heading[1]
        settings += [Setting(quantity, value, phrase.x_mm, phrase.y_mm, lead) for quantity, value in found]
        mentioned |= {standard_name(match[1] or match[2]) for match in _MENTION.finditer(text)}
        before = text if text.endswith(":") else ""
    return Words(tuple(labels), tuple(settings), frozenset(filter(None, mentioned)), (across, down))


def _folded(text: str) -> str:
    """In lower case, with plain spaces, dashes and letters for their wide, Roman and unbreakable forms."""
    plain = unicodedata.normalize("NFKC", text[:_LONGEST_PHRASE]).translate(_DASHES)
    return " ".join(plain.casefold().split())


def _lead_named(text: str) -> str | None:
    """If the phrase is a lead's name, with no more beside it than its speed and gain."""
    name = _AROUND_A_NAME.sub("", _GAIN.sub("", _SPEED.sub("", text))).strip()
    return OTHER_LEAD if _OTHER_NAME.fullmatch(name) else standard_name(name)


def _speeds(text: str) -> Iterator[tuple[Quantity, float]]:
    for match in _SPEED.finditer(text):
        if SPEEDS_MM_PER_S[0] <= (speed := _in_mm(match["value"], match)) <= SPEEDS_MM_PER_S[1]:
            yield "speed", speed


def _gains(text: str, before: str, lead: str | None) -> Iterator[tuple[Quantity, float]]:
    """Whose gain each is, is said just before it, or by its place in a pair such as 10/5 mm/mV."""
    end = 0
    for match in _GAIN.finditer(text):
        gains: dict[Quantity, str] = {_whose_gain(before + text[end : match.start()], lead): match["value"]}
        if match["second"]:
            gains = {"limb gain": match["value"], "chest gain": match["second"]}
        for quantity, number in gains.items():
            if GAINS_MM_PER_MV[0] <= (gain := _in_mm(number, match)) <= GAINS_MM_PER_MV[1]:
                yield quantity, gain
        before, end = "", match.end()


def _whose_gain(introduction: str, lead: str | None) -> Quantity:
    is_limb = bool(_LIMB.search(introduction)) or bool(lead and lead not in CHEST_LEADS)
    is_chest = bool(_CHEST.search(introduction)) or lead in CHEST_LEADS
    if is_limb == is_chest:
        return "gain"
    return "limb gain" if is_limb else "chest gain"


def _in_mm(number: str, match: re.Match[str]) -> float:
    return float(number.replace(",", ".")) * (10 if match["length"] == "cm" else 1)
