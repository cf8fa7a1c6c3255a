"""A zip is outside input."""

import json
import os
import random
import struct
import zipfile

import pytest

from prosperity.service import InputError, Lab
from prosperity.service.package.contents import MOST_BYTES
from tests.package.support import EVERY_KIND, edited, files_of, rehashed, zipped

FILES = files_of(EVERY_KIND)
FLAGS, SIZE = (8, "<H"), (24, "<I")
"""Fields of an entry in a zip's directory."""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "report.zip"


def refusal(path):
    with pytest.raises(InputError) as caught:
        Lab.verify(path, dry_run=True)
    return str(caught.value)


def patched(path, field, value, *names):
    data, (offset, format) = bytearray(path.read_bytes()), field
    for name in names:
        struct.pack_into(format, data, data.rindex(name.encode()) - 46 + offset, value)
    path.write_bytes(data)
    return path


def test_what_is_no_report_is_bad_input(file, cli):
    outcome = cli("verify", file)
    assert outcome.code == 2 and "'report.zip' cannot be verified. It cannot be read: No such file" in outcome.err
    assert "a folder" in refusal(file.parent)
    os.mkfifo(pipe := file.with_name("pipe"))
    assert "a pipe" in refusal(pipe)
    for data, cause in [(b"", "not a zip"), (b"%PDF-1.7", "not a zip"), (EVERY_KIND.read_bytes()[:-99], "cut short")]:
        file.write_bytes(data)
        assert cause in refusal(file)
    os.truncate(file, MOST_BYTES + 1)
    assert "over 300 MB" in refusal(file)
    assert "no datapackage.json" in refusal(zipped(file, {"xl/workbook.xml": b""}))
    assert "no runs.csv" in refusal(zipped(file, {"datapackage.json": FILES["datapackage.json"]}))


def test_a_zip_that_is_locked_swollen_or_lies_is_refused(file):
    assert "encrypted" in refusal(patched(zipped(file, FILES), FLAGS, 1, "runs.csv"))
    assert "unusual method" in refusal(zipped(file, FILES, zipfile.ZIP_BZIP2))
    assert "'runs.csv' unpacks to over 100 MB" in refusal(patched(zipped(file, FILES), SIZE, 2**31, "runs.csv"))
    tables = [name for name in FILES if name.endswith(".csv")]
    assert "unpacks to over 300 MB" in refusal(patched(zipped(file, FILES), SIZE, 99 * 2**20, *tables))
    assert "Wrong size" in refusal(patched(zipped(file, FILES), SIZE, 2**20, "runs.csv"))
    assert "Bad CRC" in refusal(patched(zipped(file, FILES | {"runs.csv": bytes(2**24)}), SIZE, 100, "runs.csv"))
    assert "twice" in refusal(zipped(file, FILES | {"a/b": b"", "a\\b": b""}))
    assert "over 200 files" in refusal(zipped(file, FILES | {str(each): b"" for each in range(200)}))


def test_a_huge_list_of_files_is_refused_before_it_is_parsed(file, monkeypatch):
    zipped(file, {str(each): b"" for each in range(6_000)}, zipfile.ZIP_STORED)
    monkeypatch.setattr(zipfile, "ZipInfo", None)
    assert "over 200 files" in refusal(file)


@pytest.mark.parametrize(
    ("descriptor", "cause"),
    [
        (b"{", "datapackage.json is damaged"),
        (b"[" * 100_000, "datapackage.json is damaged"),
        (b'{"resources": []}', "not one that Prosperity made"),
        (b'{"prosperity": {"format": 2}}', "format 2, and this release reads up to 1"),
        (json.dumps(json.loads(FILES["datapackage.json"]) | {"resources": [7]}), "at resources.0"),
    ],
    ids=["cut", "nested", "foreign", "newer", "wrong"],
)
def test_a_bad_descriptor_is_refused(file, descriptor, cause):
    assert cause in refusal(zipped(file, FILES | {"datapackage.json": descriptor}))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"steps": 10**13}, "Run 1, steps: 10000000000000 is not allowed"),
        ({"n": 10**6}, "Run 1, n: 1000000 is not allowed"),
        ({"kind": "os:system"}, "kind: 'os:system' is unknown"),
        ({"prosperity": "=1+1"}, "invalid value '=1+1'"),
        ({"seed": ""}, "Not every run has its seed"),
        ({"id": "2"}, "has no id of its own"),
        ({"engine_version": 99}, "runs of engine 99"),
        ({"colour": "red"}, "no column 'colour'"),
    ],
)
def test_an_impossible_run_is_refused(file, cells, cause):
    assert cause in refusal(edited(EVERY_KIND, file, "runs.csv", lambda rows: rows[0].update(cells)))


def test_an_absurd_table_or_experiment_is_refused(file):
    header = FILES["runs.csv"].partition(b"\n")[0] + b"\n"
    for name, data, cause in [
        ("runs.csv", header + b"1\n" * 100_001, "over 100,000 rows"),
        ("runs.csv", header, "no runs"),
        ("points.csv", b"," * 2**22, "line of headings"),
        ("runs.csv", header + b"," * 2**22, "not a table"),
        ("experiment.toml", b'q = "0:1:1e-4"\nreplicates = 1000', "at most 100,000"),
    ]:
        assert cause in refusal(zipped(file, rehashed(FILES | {name: data})))
    saved_again = FILES | {"runs.csv": FILES["runs.csv"].replace(b",", b";")}
    assert "runs.csv was changed after the report was made" in refusal(zipped(file, saved_again))


def test_damage_anywhere_in_the_zips_structure_is_refused_or_named(file):
    small = {name: FILES[name] for name in ("datapackage.json", "runs.csv", "experiment.toml")}
    whole, chance, refused = zipped(file, small).read_bytes(), random.Random(1), 0
    for _ in range(80):
        data = bytearray(whole)
        for _ in range(3):
            data[chance.randrange(-220, 60)] = chance.randrange(256)
        file.write_bytes(data)
        try:
            assert Lab.verify(file, dry_run=True).runs == 6
        except InputError:
            refused += 1
    assert refused > 50
