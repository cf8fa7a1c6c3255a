"""Stored snapshots as NetworkX graphs and GraphML."""

import io

import networkx as nx

from prosperity.service.errors import InputError
from prosperity.service.model.records import Snapshot


def to_graph(run: int, snapshot: Snapshot) -> nx.Graph:
    """The network, with each node's `strategy`."""
    if snapshot.links is None:
        raise InputError(
            f"Run {run} kept only the distributions of its {snapshot.stage} network, which had too many links to store."
        )
    graph = nx.Graph(run=run, transition=snapshot.transition, stage=snapshot.stage, step=snapshot.step)
    graph.add_nodes_from(
        (node, {"strategy": "cooperator" if cooperates else "defector"})
        for node, cooperates in enumerate(snapshot.cooperates)
    )
    graph.add_edges_from(snapshot.links.tolist())
    return graph


def to_graphml(run: int, snapshot: Snapshot) -> bytes:
    buffer = io.BytesIO()
    nx.write_graphml(to_graph(run, snapshot), buffer)
    return buffer.getvalue()


def file_stem(run: int, snapshot: Snapshot) -> str:
    transition = f"-transition-{snapshot.transition}" if snapshot.transition else ""
    return f"run-{run}{transition}-{snapshot.stage}"
