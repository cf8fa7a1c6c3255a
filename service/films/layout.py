"""Where the nodes of a changing network are drawn.

All nodes repel each other and are drawn to the middle, which spreads lone nodes evenly over the unit circle. Links pull
each component together. Each frame starts from the last one's places. NetworkX's layouts cannot do that calmly: they
have no pull to the middle that suits a fixed view, and they shake each node anew. A place is a complex number.
"""

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.records import Snapshot

_FIRST_ROUNDS, _ROUNDS, _ROUNDS_IF_ALL_NEW = 150, 2, 36
_TIME_STEP, _LONGEST_MOVE = 0.16, 0.05
_PULL_SPARSE, _PULL_DENSE = 5.0, 1.0
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


class Layout:
    def __init__(self, n: int) -> None:
        nodes = np.arange(n)
        self._directions = np.exp(1j * _GOLDEN_ANGLE * nodes).astype(np.complex64)
        self._now = (np.sqrt((nodes + 0.5) / n) * self._directions).astype(np.complex64)
        self._linked: NDArray[np.float32] | None = None
        self._frames: list[NDArray[np.complex64]] = []

    def places(self) -> NDArray[np.complex64] | None:
        return None if self._linked is None else np.array(self._frames)

    def add(self, network: Snapshot) -> None:
        if network.links is not None and network.can_be_drawn:
            n, (one, other) = len(self._now), network.links.T
            linked, degrees = np.zeros((n, n), np.float32), network.degrees.astype(np.float32)
            linked[one, other] = linked[other, one] = 1
            rounds = _FIRST_ROUNDS
            if self._linked is not None:
                self._place_newcomers(linked, degrees, self._linked)
                new_links = 1 - (linked * self._linked).sum() / max(linked.sum(), 1)
                rounds = _ROUNDS + int(_ROUNDS_IF_ALL_NEW * new_links**3)
            self._relax(linked, degrees, rounds)
            self._linked = linked
        self._frames.append(self._now)

    def _place_newcomers(
        self, linked: NDArray[np.float32], degrees: NDArray[np.float32], before: NDArray[np.float32]
    ) -> None:
        """A newcomer takes the number of the node that left. It appears among its neighbours, and not in that place.

        It is known by having kept no link of that node's, and none to a neighbour of that node's.
        """
        near_before = np.minimum(before + before @ before, 1)
        new = (degrees > 0) & ((linked * near_before).sum(axis=1) == 0)
        # Of two nodes that share their only link, one stays.
        anchors = linked * (~new | (degrees > 1) | (before.sum(axis=1) == 0))
        anchors[np.triu(np.outer(new, new) & (degrees[:, None] >= degrees))] = 0
        count = anchors.sum(axis=1)
        among = anchors @ self._now / np.maximum(count, 1) + _LONGEST_MOVE * self._directions
        self._now = np.where(new & (count > 0), among, self._now).astype(np.complex64)

    def _relax(self, linked: NDArray[np.float32], degrees: NDArray[np.float32], rounds: int) -> None:
        n = len(degrees)
        # A node's links pull about as hard together however many they are, or a dense network would be a dot.
        pull = _PULL_DENSE + (_PULL_SPARSE - _PULL_DENSE) / (1 + degrees / (0.1 * n))
        share = np.sqrt(pull / (degrees + 1.5))
        springs = (linked * np.outer(share, share)).astype(np.float32)
        points = self._now.copy().view(np.float32).reshape(n, 2)
        for _ in range(rounds):
            squares = (points * points).sum(axis=1)
            distances = squares[:, None] + (squares + 0.05 / n) - 2 * (points @ points.T)
            weights = springs - 1 / (n * distances)
            force = weights @ points - (weights.sum(axis=1, keepdims=True) + 1) * points
            move = _TIME_STEP * force
            points += move * (_LONGEST_MOVE / np.maximum(np.hypot(*move.T), _LONGEST_MOVE))[:, None]
        self._now = points.view(np.complex64).ravel()
