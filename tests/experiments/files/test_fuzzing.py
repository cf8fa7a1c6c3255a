import csv
import io
import random
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prosperity.service.errors import InputError
from prosperity.service.experiments.files import experiment_file, template
from prosperity.service.experiments.request import Request
from tests.experiments.files.support import read, rewritten, rows

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
seeds = st.integers(0, 2**64 - 1)
letters = st.characters(exclude_categories=["Cc", "Cs"]) | st.sampled_from("\"'\\=#[]{}\t\xa0\ufeff\u2028")

TRIALS = 300
SAMPLES = {
    "sets.csv": template("csv"),
    "sets.txt": 'Title\n"";N;b/c;δ;q (%);steps;seed\r\n"1";50;10/3;0,125;85;1.000.000;7\r\n'.encode(),
    "wide.txt": "q\tn\n0.5\t1 000\n".encode("utf-16"),
    "e.toml": b'name = "a"\ntags = ["b"]\nseed = 5\n[grid]\nq = "0.8:0.9:0.1"\nb = [4, 5.5]\n[[rows]]\nn = 10\n',
    "e.json": b'{"name": "a", "tags": ["b"], "q": "0.8:0.9:0.1", "b": [4, 5.5], "rows": [{"n": 10, "seed": "7"}]}',
}
PIECES = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;|.:/%#=-[]{}<>019eE\xff\xa0"),
    *(
        word.encode()
        for word in ("nan", "1e999", "e-9999999", "null", "true", "sep=", "δ", "²", "٣", "\\ud800", "[]", "{}")
    ),
]


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        at, source = (generator.randrange(len(data) + 1) for _ in range(2))
        piece = generator.choice([b"", data[source : source + 12], *generator.sample(PIECES, 4)])
        data[at : at + generator.choice([0, 0, 1, 3, 10])] = piece
    return bytes(data)


def outcome(data, name):
    """Any exception but `InputError` fails the test, and so does text that could not be shown."""
    try:
        reading = read(data, name)
    except InputError as error:
        assert 0 < len(str(error).encode()) < 3_000
        return "refused"
    assert reading.request.specs
    assert "".join(reading.notes).encode()
    return "read"


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_text_is_read_or_refused(name):
    generator = random.Random(name)
    assert {outcome(mutated(SAMPLES[name], generator), name) for _ in range(TRIALS)} == {"read", "refused"}


def test_a_damaged_workbook_is_read_or_refused():
    generator, data = random.Random(1), rewritten(template("xlsx"), {})
    parts = [name for name in zipfile.ZipFile(io.BytesIO(data)).namelist() if "theme" not in name]

    def damage_values(xml):
        pieces = xml.split(b'"')
        at = generator.randrange(len(pieces))
        pieces[at] = mutated(pieces[at], generator)
        return b'"'.join(pieces)

    outcomes = {outcome(mutated(data, generator), "a.xlsx") for _ in range(TRIALS // 4)}
    outcomes |= {
        outcome(rewritten(data, {generator.choice(parts): damage_values}), "a.xlsx") for _ in range(TRIALS // 2)
    }
    assert outcomes == {"read", "refused"}


@seeded
@given(
    sets=st.lists(
        st.tuples(st.integers(1, 999), st.integers(1_000, 99_999), st.integers(1, 10**12)), min_size=1, max_size=4
    ),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".,", ",.", ", ", ".'", ",\xa0"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], ["Sweep of q, p and u"], ["Été", "2026"]]),
)
def test_a_table_saved_in_any_country_gives_its_numbers(sets, separator, marks, encoding, quoting, title):
    local = str.maketrans(".,", marks)
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting)
    writer.writerows([title, ["Q", "b/c", "Steps"]])
    for q, ratio, steps in sets:
        writer.writerow(cell.translate(local) for cell in (f"{q / 10:.1f}%", f"{ratio / 1000:.3f}", f"{steps:,}"))
    expected = [{"q": q / 1000, "ratio": ratio / 1000, "steps": steps} for q, ratio, steps in sets]
    assert rows(file.getvalue().encode(encoding)) == expected


@seeded
@given(
    request=st.builds(
        Request,
        name=st.text(letters, max_size=20),
        tags=st.lists(st.text(letters, max_size=8), max_size=3),
        notes=st.text(letters | st.just("\n"), max_size=40),
        seed=seeds,
        replicates=st.integers(1, 2),
        grid=st.dictionaries(st.sampled_from(["q", "u"]), st.lists(st.floats(0, 1), min_size=1, max_size=2)),
        rows=st.lists(st.fixed_dictionaries({}, optional={"seed": seeds, "ratio": st.floats(1, 1e9)}), max_size=2),
    )
)
def test_an_exported_experiment_reads_back_whole(request):
    for format in ("toml", "json"):
        again = read(experiment_file(request, format), f"e.{format}").request
        assert again == request
        assert list(again.specs) == list(request.specs)
