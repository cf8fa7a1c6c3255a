import io
from datetime import date

import pandas as pd
import pytest

from tests.experiments.files.support import SHEET, book, notes, refusal, rewritten, rows, saved, with_cells


def test_a_table_is_found_below_a_title_and_away_from_the_corner():
    made = book(
        [], ["Sweep over q"], [], [None, "N", " b/c ", "q"], [None, 50, "2,5", 0.1 + 0.2], [], [None, 60, 1.125]
    )
    made.active.merge_cells("A2:D2")
    assert rows(saved(made), "no suffix") == [{"n": 50, "ratio": 2.5, "q": 0.3}, {"n": 60, "ratio": 1.125}]


def test_a_frame_saved_by_pandas_is_read():
    file = io.BytesIO()
    pd.DataFrame({"q": [0.5, 0.6], "seed": [str(2**64 - 1), None]}).to_excel(file)
    assert rows(file.getvalue()) == [{"q": 0.5, "seed": 2**64 - 1}, {"q": 0.6}]


def test_a_cell_shown_as_a_percentage_is_not_scaled_again():
    made = book(["q (%)"], [0.85], [0.85])
    made.active["A2"].number_format = "0%"
    assert rows(saved(made)) == [{"q": 0.85}, {"q": 0.0085}]


def test_a_merged_value_holds_for_all_its_cells():
    made = book(["n", "p", "q"], [50, 0.1, 0.2], [None, 0.3])
    made.active.merge_cells("A2:A3")
    made.active.merge_cells("B3:C3")
    assert rows(saved(made)) == [{"n": 50, "p": 0.1, "q": 0.2}, {"n": 50, "p": 0.3, "q": 0.3}]


def test_shared_strings_are_read_with_their_raised_digits_and_without_phonetics():
    link = b'<Relationship Id="s" Type="relationships/sharedStrings" Target="strings.xml"/></Relationships>'
    strings = (
        b"<x:sst><x:si><x:t>defectors_x000D_</x:t><x:rPh><x:t>sound</x:t></x:rPh></x:si>"
        b'<si><r><t>10</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>6</t></r></si></x:sst>'
    )
    data = rewritten(
        with_cells('<row><c t="s"><v>1</v></c><c t="s"><v>0</v></c></row>', "steps", "start"),
        {
            "xl/_rels/workbook.xml.rels": lambda old: old.replace(b"</Relationships>", link),
            "xl/strings.xml": lambda _: strings,
        },
    )
    assert rows(data) == [{"steps": 10**6, "start": "defectors"}]


def test_a_formula_gives_its_stored_result():
    cells = '<row><c><f>0.1*1000</f><v>99.999999999999986</v></c><c t="str"><f>""</f><v></v></c></row>'
    assert rows(with_cells(cells, "n", "q")) == [{"n": 100}]


def test_a_zero_stored_for_a_formula_counts_only_if_a_spreadsheet_calculated_it():
    data = with_cells("<row><c><f>A1*2</f><v>0</v></c></row>", "q")
    assert "no stored result" in refusal(data)
    assert rows(rewritten(data, {"xl/workbook.xml": lambda old: old.replace(b'fullCalcOnLoad="1"', b"")})) == [{"q": 0}]


@pytest.mark.parametrize(
    ("heading", "value", "cause"),
    [
        ("b/c", date(2026, 10, 3), "holds a date"),
        ("Q", "=1/2", "no stored result"),
        ("q", "#DIV/0!", "#DIV/0!"),
        ("q", True, "'TRUE' is not a number"),
        ("seed", 2**64 - 2**20, "rounded"),
        ("seed", 2**53 + 1, "rounded"),
    ],
)
def test_a_cell_that_the_spreadsheet_spoilt_is_refused(heading, value, cause):
    message = refusal(saved(book(["n", heading], [], [10, value])))
    assert message.startswith(f"Row 3, column {heading!r}: ")
    assert cause in message


def test_a_value_beside_the_table_is_refused():
    assert "Row 2, column 3: '7'" in refusal(saved(book(["q"], [0.5, None, 7])))


def test_the_one_sheet_with_a_table_is_taken_and_the_others_are_noted():
    made = book(["Read me"], ["Vary q here"])
    for name, value in (("Sets", 0.5), ("Old", 0.6)):
        sheet = made.create_sheet(name)
        sheet["A1"], sheet["A2"] = "q", value
    assert "Several sheets hold parameter sets: 'Sets', 'Old'" in refusal(saved(made))
    made["Old"].sheet_state = "hidden"
    made["Sets"].row_dimensions[2].hidden = True
    assert rows(saved(made)) == [{"q": 0.5}]
    for part in (
        "on the sheet 'Sets'",
        "no parameter sets: the sheet 'Sheet'",
        "hidden: the sheet 'Old'",
        "Hidden rows",
    ):
        assert part in notes(saved(made))


def test_the_size_that_a_sheet_declares_does_not_matter():
    data = with_cells('<row r="1048576"><c r="A1048576"><v>0.5</v></c><c r="XFD1048576" s="0"/></row>', "q")
    for size in (b"A1:A1", b"A1:XFD1048576"):
        assert rows(rewritten(data, {SHEET: lambda old, size=size: old.replace(b"A1:A1", size)})) == [{"q": 0.5}]


def test_a_workbook_that_is_empty_cut_short_or_something_else_is_refused():
    data = saved(book(["q"], [0.5]))
    assert "No row names the columns" in refusal(saved(book()))
    assert "damaged" in refusal(data[:-100])
    assert "not xlsx" in refusal(rewritten(data, {"_rels/.rels": lambda _: b"<none/>"}))
