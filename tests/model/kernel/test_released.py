"""Both layouts take the very course that they took in release 1.0.0."""

import json
from pathlib import Path

import pytest

from prosperity.service.model.kernel.large_memory import View
from prosperity.service.model.kernel.state import NETWORK_OFFSET
from tests.model.kernel.released import SIZES, numbers

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize("n", SIZES)
def test_states_are_those_of_the_release_bit_for_bit(n):
    assert numbers(n).split() == RELEASED[str(n)].split()


def test_a_large_network_takes_the_memory_that_it_took_in_the_release():
    """A run spaces its keyframes by that size, so another would change which close-ups it keeps."""
    for n in range(129, 10_001):
        width = -(-n // 64)
        records, rows, summaries = 32 * n, 8 * (n + 1) * width, 8 * (n + 1) * -(-width // 64)
        assert View.size(n) == NETWORK_OFFSET + records + rows + summaries + 8 * width + 8 * (n // 2 + 2), n
