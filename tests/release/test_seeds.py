"""A release's seeds give the same numbers in every later one. Those of 1.0.0 are in `tests/model/pinned.json`."""

import json

import pytest

from tests.release.databases import RELEASES
from tests.release.seeds import results
from tests.release.test_databases import assert_holds

CALLS = [call for release in RELEASES[1:] for call in json.loads((release / "seeds.json").read_text())]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: f"{call['function']} {call['inputs']}")
def test_a_call_gives_what_it_gave_in_its_release(call):
    assert_holds(results(call["function"], call["inputs"]), call["results"])
