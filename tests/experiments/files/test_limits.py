import gzip
import os
import random

import pytest

from prosperity.service.errors import InputError
from prosperity.service.experiments.files import read_file
from tests.experiments.files.support import SHEET, book, refusal, rewritten, saved, with_cells


def test_a_file_is_read_from_a_path_or_its_text(tmp_path):
    path = tmp_path / "my sets.txt"
    path.write_text("q\n0.5\n")
    assert read_file(path).request.rows == read_file(str(path)).request.rows == ({"q": 0.5},)


def test_what_is_no_ordinary_file_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**32)
    causes = {
        "absent": "No such file",
        ".": "a folder",
        "pipe": "a pipe",
        "huge": "over 10 MB",
        "a\0": "cannot be read",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_file(tmp_path / name)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"q\n0.5\n".ljust(10 * 2**20 + 1), "over 10 MB"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old Excel workbook"),
        (lambda: gzip.compress(b"q\n0.5\n"), "gzip"),
        (lambda: random.Random(1).randbytes(5_000), "neither text nor"),
        (lambda: b"\xef\xbb\xbfq\n0.5\n\xff", "Line 3 is damaged"),
        (lambda: "q\n" + "1\n" * 2_500_000, "over 100,000 rows"),
        (lambda: "q\n" + "1" * 200_000, "Row 2 is over 100,000 characters"),
        (lambda: "q" + "," * 50_000 + "p\n", "50,001 columns"),
        (lambda: "[" + '{"q": 1},' * 100_000 + "{}]", "over 100,000 rows"),
        (lambda: '{"q": ' + "[" * 100_000, "nested too deeply"),
        (lambda: "q = " + "[" * 100_000, "nested too deeply"),
        (lambda: "q = [" + "1," * 1_000_000 + "]", "too many values"),
        (lambda: "a." * 100_000 + "a = 1", "absurd length"),
        (lambda: "q = " + "1" * 100_000, "absurd length"),
        (lambda: "a.b.c = 1\n" * 10_000, "thousands of tables"),
        (lambda: '{"q": ' + "1" * 5_000 + "}", "too many digits"),
        (lambda: "q = 1e99999999999999999999", "too many digits"),
        (lambda: with_cells("<a>" * 500_000, "q"), "unpacks to far more"),
        (lambda: with_cells(" " * 2**21, "q"), "unpacks to far more"),
        (lambda: with_cells('<row><c r="XFD2"><v>1</v></c></row>' * 1_000, "q"), "unpacks to far more"),
    ],
)
def test_a_file_past_a_limit_is_refused(make, cause):
    assert cause in refusal(make(), "upload")


def test_a_workbook_that_declares_gigabytes_is_refused_before_it_is_unpacked():
    data = bytearray(saved(book(["q"], [0.5])))
    size = data.rindex(SHEET.encode()) - 22  # in the archive's directory
    data[size : size + 4] = (3 * 2**30).to_bytes(4, "little")
    assert "unpacks to far more" in refusal(bytes(data))
    data[size : size + 4] = (10).to_bytes(4, "little")
    assert "damaged" in refusal(bytes(data))


def test_a_merged_range_over_a_whole_sheet_is_refused():
    merged = b'<mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells></worksheet>'
    data = rewritten(saved(book(["q"], [0.5])), {SHEET: lambda old: old.replace(b"</worksheet>", merged)})
    assert "unpacks to far more" in refusal(data)


def test_xml_entities_are_never_expanded():
    data = with_cells("<row><c><v>&half;</v></c></row>", "q")
    doctype = b'<!DOCTYPE worksheet [<!ENTITY half "0.5">]><worksheet'
    assert "damaged" in refusal(rewritten(data, {SHEET: lambda old: old.replace(b"<worksheet", doctype)}))
