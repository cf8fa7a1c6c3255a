import io

import numpy as np
import pandas as pd
import pytest

from tests.experiments.files.support import notes, read, refusal, rows

TABLE = "N,b/c,q,δ,steps,start\n100,2.5,0.85,0.01,1000000,cooperators\n50,3,0.9,0.1,250000,defectors\n"
SETS = [
    {"n": 100, "ratio": 2.5, "q": 0.85, "delta": 0.01, "steps": 1_000_000, "start": "cooperators"},
    {"n": 50, "ratio": 3, "q": 0.9, "delta": 0.1, "steps": 250_000, "start": "defectors"},
]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1253", "cp437", "cp932", "gbk", "cp949", "cp950"])
def test_every_encoding_that_has_delta_gives_the_same_sets(encoding):
    assert rows(TABLE.encode(encoding)) == SETS


@pytest.mark.parametrize(
    ("title", "encoding"), [("Prospérité à 5 €", "cp1252"), ("Таблица параметров модели", "cp1251")]
)
def test_a_code_page_is_named_in_the_notes(title, encoding):
    data = f"{title}\nq;steps\n0,85;1\xa0000\xa0000\n".encode(encoding)
    assert rows(data) == [{"q": 0.85, "steps": 1_000_000}]
    assert f"code page {encoding}" in notes(data)
    assert title in notes(data)


def test_a_stray_byte_does_not_spoil_utf_8():
    assert rows("Prospérité ".encode() + b"\x96\n" + TABLE.encode()) == SETS


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   ", " , ", " ; "])
def test_separators_and_line_endings_are_known_by_content(separator, ending):
    assert rows(TABLE.replace(",", separator).replace("\n", ending), "sets.txt") == SETS


@pytest.mark.parametrize(
    "text",
    [
        "Sweep over q and p\n\n" + TABLE,
        "q, u\n" + TABLE,
        "n = 100 and others\n" + TABLE,
        "Sweep,,,,,\nDate,2026,,,,\n,,,,,\n" + TABLE + ",,,,,\n\n \n",
        '"A title, on\ntwo lines"\n' + TABLE,
        "2026\n" + TABLE,
        '# a 5" remark, "q\n' + TABLE + "# 10,3,0.5,0.1,100,defectors\n",
        "sep=;\n" + TABLE.replace(",", ";"),
        TABLE.replace("\n", ",,\n"),
        TABLE.replace("s\n", "s,\n"),
        TABLE.replace("s\n", "s,\n").replace("start", "start,Unnamed: 6"),
        "".join(f",{line}\n" for line in TABLE.splitlines()),
        "".join('"' + line.replace(",", '", "') + '"\n' for line in TABLE.splitlines()),
        TABLE.replace("\n50", "\nN,b/c,q,δ,steps,start\n50"),
        TABLE.upper().replace("100,", '="100",').replace("50,", "'50,") + "\x1a",
        "\ufeff\ufeff" + TABLE.replace("q", "\xa0q\u200b").rstrip(),
        "```csv\n" + TABLE + "```\n",
        "".join(f"| {line.replace(',', ' | ')} |\n" for line in TABLE.splitlines()).replace("\n", "\n|---|---|\n", 1),
    ],
)
def test_what_surrounds_a_table_changes_nothing(text):
    assert rows(text) == SETS


@pytest.mark.parametrize(
    ("name", "headings"),
    [
        ("ratio", ["b/c", "B / C", "b.c", "b_c", "Ratio"]),
        ("delta", ["δ", "Δ", "DELTA", r"$\delta$", "<U+03B4>", "X.U.03B4."]),
        ("burn_in", ["Burn-in", "burn in", "burn.in", "BurnIn", "--burn-in", '"burn\nin"']),
        ("n", ["N", "ï..n"]),
    ],
)
def test_a_heading_may_be_spelt_in_many_ways(name, headings):
    for heading in headings:
        assert rows(f"{heading},q\n5,0.5\n") == [{name: 5, "q": 0.5}]


def test_columns_aligned_with_spaces_may_hold_single_spaces():
    assert rows("q     burn in\n0,85  1 000 000\n") == [{"q": 0.85, "burn_in": 1_000_000}]


def test_the_index_that_pandas_writes_is_set_aside_with_a_note():
    frame = pd.DataFrame(SETS)
    twice = pd.read_csv(io.StringIO(frame.to_csv())).to_csv()
    for text in (frame.to_csv(), twice, frame.reset_index().to_csv(sep=";", decimal=","), frame.to_string()):
        assert rows(text) == SETS
        assert "Set aside as the rows' own labels: column 1." in notes(text)


def test_the_header_that_numpy_writes_as_a_comment_is_found():
    file = io.BytesIO()
    np.savetxt(file, [[100, 0.85]], header="n q")
    assert rows(file.getvalue()) == [{"n": 100, "q": 0.85}]


@pytest.mark.parametrize(
    "text",
    [
        '"","q","steps"\n"1",0.85,1e+06\n"2",0.9,NA\n',
        '"";"q";"steps"\n"1";0,85;1e+06\n"2";0,9;NA\n',
        '"q" "steps"\n"low" 0.85 1e+06\n"high" 0.9 NA\n',
        '"q","steps"\n"1",0.85,1e+06\n"2",0.9,NA\n',
        "q\tsteps\n1\t0.85\t1e+06\n2\t0.9\tNA\n",
        "X,q,steps\n1,0.85,1e6\n2,0.9,\n",
    ],
)
def test_row_names_and_na_from_r_are_understood(text):
    assert rows(text) == [{"q": 0.85, "steps": 1_000_000}, {"q": 0.9}]


@pytest.mark.parametrize("text", ["q\n0,85\n0,9\n", "q\n0.85\n\n0.9", '"q"\n"1" 0.85\n"2" 0.9\n', 'Q\n"0,85"\n90%'])
def test_a_single_column_needs_no_separator(text):
    assert rows(text) == [{"q": 0.85}, {"q": 0.9}]


def test_a_seed_is_the_runs_own_and_a_row_without_a_start_gets_both():
    specs = read("q,seed\n0.5,18446744073709551615\n").request.specs.values()
    assert [(spec.inputs.start, spec.seed) for spec in specs] == [("cooperators", 2**64 - 1), ("defectors", 2**64 - 1)]


def test_the_notes_say_what_was_understood():
    assert read("My sweep\nid;Q;steps;prosperity\n1;0,5;1.000;7\n2;0,5;1000;8\n# end\n".encode("utf-16")).notes == (
        "Format: a table in delimited text.",
        "Encoding: UTF-16-LE.",
        "Separator: semicolon.",
        "Set aside as a title: row 1, 'My sweep'.",
        "Header: row 2, with 'Q' as q, steps.",
        "Set aside, because they describe a past run and are not inputs: id, prosperity.",
        "Set aside as a comment: row 5.",
        "Decimal mark: comma.",
        "For steps, '1.000' was read as 1000.",
        "Parameter sets: 2.",
        "2 of the runs are distinct; 2 more would repeat them.",
    )


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Title\n\nN,Q\n10,0.5\n\n10,1.5\n", ["Row 6, column 'Q': '1.5' is not allowed", "from 0 to 1"]),
        ("q,stepz\n0.5,100\n", ["Row 1, column 'stepz'", "Did you mean 'steps'?"]),
        ("Sweep over q\nratoi;detla\n2;0,1\n", ["Row 2, column 'ratoi'", "'ratio'?", "'delta'?"]),
        ("q,Benefit (b)\n0.5,10\n", ["Did you mean 'b'?"]),
        ("q,b-c\n0.5,2\n", ["column 'b-c'", "no such input"]),
        ("q,?\n0.5,0.1\n", ["write 'delta'"]),
        ("q,replicates\n0.5,2\n", ["column 'replicates'", "whole experiment"]),
        ('"q,p"\n"0.5,0.6"\n', ["several names"]),
        ("ratio,b/c\n2,2\n", ["column 'b/c'", "already given by column 'ratio'"]),
        ("b,c,B/C\n10,2,3\n", ["Row 2, column 'B/C'", "contradicts"]),
        ("steps,Burn-in\n10,10\n", ["Row 2, column 'Burn-in'", "leaves none"]),
        ("kind,steps\nrate,10\n", ["Row 2, column 'steps'", "does not take it"]),
        ("start\ncooperaters\n", ["Row 2, column 'start'", "Did you mean 'cooperators'?"]),
        ("n\n10001\n", ["Row 2, column 'n'", "10,000"]),
        ("steps\n2e12\n", ["Row 2, column 'steps'", "1,000,000,000,000"]),
        ("q,p\n0,85,0,6\n", ["Row 2", "4 cells", "quotes"]),
        ("ratio,n\n1,5,100\n2,5,100\n", ["Row 2", "3 cells"]),
        ("steps n\n1 500 50\n", ["Row 2", "3 cells"]),
        ("p;q\n0;0.5;0.6\n0;0.7;0.6\n", ["Row 2", "3 cells"]),
        ("q,steps,seed\n0.5,100,000\n", ["Row 2, column 'steps'", "100,000 looks like one number"]),
        ("n = 50\nq,p\n0.5,0.6\n", ["Row 1", "above the header in row 2"]),
        ("q,p,u\n0.5,0.1\n", ["Row 2", "2 cells", "column 'u'"]),
        ("q,,p\n0.5,7,0.6\n", ["Row 2, column 2: '7' has no input's name"]),
        (",p\n0.5,0.6\n", ["Row 2, column 1: '0.5' has no input's name"]),
        ("q,p\n#N/A,0.6\n", ["Row 2, column 'q'", "#N/A"]),
        ("n,50\nq,p\n0.5,0.6\n", ["Row 1", "above the header in row 2"]),
        ("0.1,0.2\nq,p\n0.5,0.6\n", ["Row 1", "above the header in row 2"]),
        ('q,p\n0.5,0.6\n"0.5,0.6\n0.7,0.6\n', ["Row 3", "never closes"]),
        ("0.5,0.6\n0.7,0.6\n", ["no row names the columns"]),
        ("q,p\n", ["no values below the header"]),
        (" \n", ["is empty"]),
    ],
)
def test_a_wrong_table_is_refused_with_the_place_and_the_cause(text, parts):
    message = refusal(text)
    assert [part for part in parts if part not in message] == [], message


def test_the_first_five_wrong_rows_are_named_in_order():
    lines = refusal("q,steps\n2,10\n0.5,10\n0.5,10%\n" + "x,10\n" * 20).splitlines()
    assert [line.partition(",")[0] for line in lines[:5]] == ["Row 2", "Row 4", "Row 5", "Row 6", "Row 7"]
    assert lines[5:] == ["There are more problems after these."]


@pytest.mark.parametrize(
    "heading", ["Remarks", "notes", "comment", "Name", "date", "why this one", "Bemerkung", "备注"]
)
def test_a_column_of_remarks_is_set_aside_and_listed(heading):
    text = f'{heading},q,n\n"first try, 0.5",0.5,10\n,0.6,20\nstart,0.7,30\n'
    assert rows(text) == [{"q": 0.5, "n": 10}, {"q": 0.6, "n": 20}, {"q": 0.7, "n": 30}]
    assert f"not inputs: '{heading}'" in notes(text)


@pytest.mark.parametrize("heading", ["qq", "r", "β", "p.1", "seeds", "mutationRate", "cost", "p value", "0.5", "1e-3"])
def test_a_column_that_may_be_meant_as_an_input_is_refused(heading):
    assert "no such input" in refusal(f"q,n,{heading}\n0.5,10,1\n")


def test_a_decimal_comma_cannot_slide_into_a_column_of_remarks():
    assert "0,85 looks like one number" in refusal("q,remarks\n0,85,\n")


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_remarks_may_outnumber_the_inputs_and_hold_an_inputs_name(separator):
    text = "My sweep\nwho,q,why,when\nfirst,0.5,c,start\nsecond,0.6,the same p and n,steps\n".replace(",", separator)
    assert rows(text) == [{"q": 0.5}, {"q": 0.6}]


def test_a_row_that_begins_with_a_spreadsheets_error_keeps_its_quoted_cells_whole():
    assert rows('check,remarks,q\n#N/A,"first, rough",0.5\n') == [{"q": 0.5}]
    assert refusal('q,remarks\n#DIV/0!,"first, rough"\n').startswith("Row 2, column 'q': '#DIV/0!' is not a number")


def test_a_nul_character_in_text_is_refused_with_its_line():
    assert refusal(TABLE.replace("250000", "250\0000")).startswith("Line 3 holds a NUL character")
