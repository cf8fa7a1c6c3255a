"""`rate`, `split` and `invade` give the same numbers however they are interrupted."""

import itertools

import pytest

from prosperity.service.model.records import pack, unpack
from prosperity.service.runs import checkpoints
from prosperity.service.runs.computation import begin
from prosperity.service.runs.kinds import KINDS
from prosperity.service.runs.spec import read_spec

RUNS = [
    {"kind": "rate", "n": 8, "delta": 0.1, "u": 0.001, "seed": 2**64 - 1},
    {"kind": "rate", "n": 10, "u": 0.2, "budget": 150_000},
    {"kind": "rate", "n": 150, "q": 0.3, "p": 0.1, "budget": 500_000},
    {"kind": "invade", "n": 10, "trials": 500},
    {"kind": "invade", "n": 150, "trials": 50, "invader": "cooperator"},
    {"kind": "split", "n": 8, "delta": 0.1, "u": 0.001, "steps": 100_000},
    {"kind": "split", "n": 10, "u": 0.2, "steps": 100_000},
    {"kind": "split", "n": 130, "delta": 0, "q": 0.3, "steps": 600_000},
]


def outcome(computation):
    return computation.steps_done, computation.measures(), computation.details()


@pytest.mark.parametrize("inputs", RUNS)
def test_chunks_and_resumes_change_nothing(inputs):
    spec = read_spec(inputs)
    whole, pieces = begin(spec), begin(spec)
    whole.advance(10**12)
    chunks, progress = itertools.cycle([1, 7, 1, 101, 2, 389]), [0.0]
    while not pieces.finished:
        pause = pieces.steps_done + whole.steps_done // 7
        while pieces.steps_done < pause and not pieces.finished:
            before, steps = pieces.steps_done, next(chunks)
            pieces.advance(steps)
            assert 0 < pieces.steps_done - before <= steps
        pieces = begin(spec, pieces.checkpoint())
        progress.append(pieces.progress)
    assert outcome(pieces) == outcome(whole)
    assert progress == sorted(progress)
    assert progress[-1] == 1


@pytest.mark.parametrize("inputs", [RUNS[0], RUNS[3]])
def test_a_damaged_or_foreign_checkpoint_is_refused(inputs):
    spec = read_spec(inputs)
    good = begin(spec).checkpoint()
    flipped = good[:150] + bytes([good[150] ^ 1]) + good[151:]
    for bad in (b"", b"not a checkpoint", good[:-40], flipped, begin(spec.with_seed(1)).checkpoint()):
        with pytest.raises(ValueError, match="cannot be read"):
            begin(spec, bad)


@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpoint_names_its_format_and_one_from_a_later_release_is_refused(kind):
    spec = read_spec({"kind": kind, "n": 5})
    arrays = unpack(begin(spec).checkpoint())
    assert arrays["format"] == checkpoints.FORMAT
    with pytest.raises(ValueError, match=f"has format {checkpoints.FORMAT + 1}"):
        begin(spec, pack(arrays | {"format": arrays["format"] + 1}))
