"""A zip that was attached to a paper must verify in every later release."""

import pytest

from prosperity.service import Lab
from tests.release.databases import RELEASES

ZIPS = [file for release in RELEASES for file in sorted(release.glob("*.zip"))]


def test_there_are_zips_to_verify():
    assert len(ZIPS) >= 3


@pytest.mark.parametrize("file", ZIPS, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_released_zip_verifies_with_no_home(file, tmp_path):
    found = Lab.verify(file)
    assert found.differences == () and found.agrees and len(found.recomputed) == found.runs > 0
    assert list(tmp_path.iterdir()) == []
