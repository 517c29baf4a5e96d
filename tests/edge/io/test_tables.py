import random
import zipfile

import pytest
from openpyxl import Workbook

from cardiomotif.core.errors import InputError
from cardiomotif.io import workbooks
from cardiomotif.io.cells import is_missing, parse_number
from cardiomotif.io.tables import read_rows

ROWS = [["path", "name", "age"], ["a b.wav", "Zoë", "63"], ["c.wav", "Müller", ""]]


def joined(delimiter=",", end="\n"):
    return end.join(delimiter.join(row) for row in ROWS) + end


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("delimiter", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), (" , ", "\n")])
def test_every_way_of_saving_gives_the_same_rows(tmp_path, encoding, delimiter, end):
    (tmp_path / "t.csv").write_bytes(joined(delimiter, end).encode(encoding))
    assert read_rows(tmp_path / "t.csv") == ROWS


def test_decimal_commas_do_not_make_the_comma_the_delimiter(tmp_path):
    (tmp_path / "t.csv").write_text("weight, kg;height, m\n11,2;0,87\n30,5;1,3\n")
    assert read_rows(tmp_path / "t.csv")[1] == ["11,2", "0,87"]


def test_a_declared_delimiter_keeps_the_row_numbers(tmp_path):
    (tmp_path / "t.csv").write_text("sep=:\na:b,c\n")
    assert read_rows(tmp_path / "t.csv") == [[], ["a", "b,c"]]


def save_workbook(path):
    book = Workbook()
    for row in (ROWS[0], ["a b.wav", " Zoë", 63.0], ["c.wav", "Müller", " "]):
        book.active.append(row)
    book.save(path)
    return path


def test_a_workbook_is_known_by_its_content(tmp_path):
    assert read_rows(save_workbook(tmp_path / "named-like.csv")) == ROWS


def test_a_workbook_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "LARGEST_WORKBOOK_MB", 0)
    with pytest.raises(InputError, match="more than the limit"):
        read_rows(save_workbook(tmp_path / "t.xlsx"))


def test_files_that_hold_no_table_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("a.txt", "a")
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99))
    (tmp_path / "noise.csv").write_bytes(bytes(range(256)))
    causes = {"other.zip": "not an .xlsx", "old.xls": "old or encrypted", "noise.csv": "not text", "gone": "no such"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            read_rows(tmp_path / name)


def test_any_bytes_give_rows_or_a_message(tmp_path):
    chance, outcomes = random.Random(0), set()
    for _ in range(300):
        (tmp_path / "t.csv").write_bytes(bytes(chance.choices(b'ab,;"\r\n\t\0\xff\xfe\x81=', k=chance.randrange(30))))
        try:
            outcomes.add(type(read_rows(tmp_path / "t.csv")))
        except InputError as error:
            outcomes.add(str(error).startswith(str(tmp_path)))
    assert outcomes == {list, True}


@pytest.mark.parametrize(
    ("cell", "number"),
    [("63", 63), (" 1,5", 1.5), ("−.5", -0.5), ("1e3", 1000), ("1e999", None), ("nan", None), ("1_0", None)],
)
def test_numbers(cell, number):
    assert parse_number(cell) == number


def test_missing_values():
    assert all(map(is_missing, ["", " ", "NA", "#N/A", "nan"]))
    assert not any(map(is_missing, ["0", "no", "none"]))
