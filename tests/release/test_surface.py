"""A program written against a release keeps working. `surface.json` lists today's names, and holds every release's."""

import json
from pathlib import Path

import pytest

from tests.computing import compute_all
from tests.release.databases import RELEASES
from tests.release.surface import declared, json_keys

PINNED = json.loads(Path(__file__).with_name("surface.json").read_text())


def lacking(these, those):
    return [(name, each) for name in these for each in these[name] if each not in those[name]]


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_no_released_name_is_lost(release):
    released = json.loads((release / "surface.json").read_text())
    assert released.keys() <= PINNED.keys() and not lacking(released, PINNED)


def test_the_public_names_flags_and_json_keys_are_the_pinned_ones(sqlite_lab, cli):
    found = declared() | json_keys(lambda line: cli(line, "--json").json, lambda: compute_all(sqlite_lab))

    assert not PINNED.keys() - found.keys(), "these were released, and must stay"
    assert not found.keys() - PINNED.keys(), "if these are to stay for good, add them to surface.json"
    assert not lacking(PINNED, found), "these were released, and must stay"
    assert not lacking(found, PINNED), "if these are to stay for good, add them to surface.json"
