"""A film as dynamic GEXF. Time is in steps, and each frame lasts until the step before the next."""

import io
import itertools
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.records import Snapshot

_RADIUS = 500


def encode(title: str, networks: Sequence[Snapshot], places: NDArray[np.complex64] | None) -> bytes:
    """The networks have their links. Times are floats, the format that Gephi's timeline reads best."""
    starts = [float(each.step) for each in networks]
    ends = [each - 1 for each in starts[1:]] + starts[-1:]
    graph = nx.Graph(mode="dynamic", name=title)
    for node, cooperates in enumerate(np.array([each.cooperates for each in networks]).T):
        spans = [("cooperator", each) for each in _spans(np.flatnonzero(cooperates))]
        spans += [("defector", each) for each in _spans(np.flatnonzero(~cooperates))]
        strategy = [
            (word, starts[first], ends[last]) for word, (first, last) in sorted(spans, key=lambda each: each[1])
        ]
        graph.add_node(node, strategy=strategy, start=starts[0], end=ends[-1])
        if places is not None:
            place = complex(places[0, node]) * _RADIUS
            graph.nodes[node]["viz"] = {"position": {"x": round(place.real, 1), "y": round(place.imag, 1), "z": 0.0}}
    seen: dict[tuple[int, int], list[int]] = {}
    for frame, network in enumerate(networks):
        for one, other in [] if network.links is None else network.links.tolist():
            seen.setdefault((one, other), []).append(frame)
    for link, frames in seen.items():
        graph.add_edge(*link, spells=[(starts[first], ends[last]) for first, last in _spans(frames)])
    buffer = io.BytesIO()
    nx.write_gexf(graph, buffer, prettyprint=False)
    return buffer.getvalue()


def _spans(frames: Iterable[int]) -> Iterator[tuple[int, int]]:
    """The first and the last of each unbroken series."""
    for _, series in itertools.groupby(enumerate(frames), lambda each: each[1] - each[0]):
        members = [frame for _, frame in series]
        yield members[0], members[-1]
