import pytest

from tests.experiments.files.support import notes, refusal, rows


@pytest.mark.parametrize(
    ("name", "value", "cells"),
    [
        ("q", 0.85, ["0,85", ".85", ",85", "+0.85", "85%", "85 %", "85,0\xa0%", "8,5E-01", "0.850", "17/20", "1,7/2"]),
        ("u", 1e-4, ["1e-4", "1E−04", "0,01%", "10^-4", "1×10⁻⁴", "1.0D-4", "0.000 1", "1/10000"]),
        ("steps", 10**6, ["1,000,000", "1.000.000", "1 000 000", "1\u202f000\u202f000", "1'000'000", "1’000’000"]),
        ("steps", 10**6, ["1_000_000", "10,00,000", "1,000,000.00", "1.000.000,00", "1,00E+06", "1.000e6", "10⁶"]),
        ("b", 1234.5, ["1,234.5", "1.234,5", "1 234,5", "1234,500"]),
    ],
)
def test_a_number_is_read_in_any_usual_notation(name, value, cells):
    assert rows("\n".join([name, *cells])) == [{name: value}] * len(cells)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("q;steps\n0,85;1.000", {"q": 0.85, "steps": 1000}),
        ("q;steps\n0.85;1,000", {"q": 0.85, "steps": 1000}),
        ("q;b\n0,85;1,125", {"q": 0.85, "b": 1.125}),
        ("steps;b\n1,000,000;1.125", {"steps": 10**6, "b": 1.125}),
        ("q;n\n0.850;100.000", {"q": 0.85, "n": 100}),
        ("q;n\n1,000;1,000", {"q": 1, "n": 1000}),
        ("steps\n2.500", {"steps": 2500}),
        ("q\n12.500%", {"q": 0.125}),
        ('b,steps\n1.125,"100,000"', {"b": 1.125, "steps": 100_000}),
    ],
)
def test_a_mark_before_three_digits_is_settled_by_the_file_or_by_the_column(text, expected):
    assert rows(text) == [expected]


def test_a_number_settled_by_its_column_is_noted():
    assert "For steps, '2.500' was read as 2500." in notes("steps\n2.500")


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("steps\n1,000", "Write 1 or 1000."),
        ("steps\n1.000", "Write 1 or 1000."),
        ("n\n100,000", "Write 100 or 100000."),
        ("q,steps\n0.85,100.000", "Write 100 or 100000."),
        ("ratio;n\n1,125;10", "Write 1,1250 or 1125."),
        ('ratio,n\n"1,125",10', "Write 1,1250 or 1125."),
        ("q;p;b\n0,5;0.5;1.125", "Write 1.1250 or 1125."),
        ("u\n1/10.000", "Write 10 or 10000."),
    ],
)
def test_a_number_that_stays_ambiguous_is_refused_with_both_readings(text, fix):
    message = refusal(text)
    assert message.startswith("Row 2, column ")
    assert message.endswith(fix)


def test_the_files_notation_is_not_overruled_to_make_a_value_fit():
    assert "'100000' is not allowed" in refusal("q;n\n0.85;100,000")


def test_a_heading_in_percent_scales_once():
    assert rows("q (%)\n85\n85%") == [{"q": 0.85}] * 2


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((cell, "not a finite number") for cell in ("NaN", "nan", "inf", "-Infinity", "1e999")),
        *((cell, "not a number") for cell in ("1 0", "1/0", "about 3", "TRUE", "1e", "1'0")),
        *((cell, "is a date") for cell in ("10-Mar", "01. Mai", "2026-10-03", "10/3/2026", "01.05.2026")),
        *((cell, "not one number") for cell in ("0.3,0.6", "2:3:0.5", "1,2,3")),
    ],
)
def test_what_is_no_single_finite_number_is_refused(cell, cause):
    message = refusal(f"n;b\n10;{cell}")
    assert message.startswith("Row 2, column 'b'")
    assert cause in message


@pytest.mark.parametrize(
    "cell", ["1.84467E+19", "1,23457E+11", "1.2345678901234567e+19", "9007199254740992.0", "12345678901234500000"]
)
def test_a_seed_that_lost_digits_is_refused(cell):
    assert "Row 2, column 'seed'" in (message := refusal(f"seed\n{cell}"))
    assert "rounded" in message


def test_a_seed_with_all_its_digits_is_kept():
    cells = ["1e+05", "42.0", "12345678901234500000", "18446744073709551615", '="9007199254740993"']
    seeds = [row["seed"] for row in rows("\n".join(["seed", *cells]))]
    assert seeds == [100_000, 42, 12345678901234500000, 2**64 - 1, 2**53 + 1]
    assert rows("seed\n1_2345678901234500000") == [{"seed": 12345678901234500000}]
