"""Stored snapshots as NetworkX graphs and GraphML."""

import io

import networkx as nx

from prosperity.service.errors import InputError
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import Snapshot


def to_graph(run: int, snapshot: Snapshot, setting: Parameters) -> nx.Graph:
    """The network, with each node's `strategy`. That of another model than the paper's has its setting too."""
    if snapshot.links is None:
        raise InputError(
            f"Run {run} kept only the distributions of its {snapshot.stage} network, which had too many links to store."
        )
    graph = nx.Graph(run=run, transition=snapshot.transition, stage=snapshot.stage, step=snapshot.step)
    if not setting.is_papers:
        graph.graph.update(setting.as_dict())
    graph.add_nodes_from(
        (node, {"strategy": "cooperator" if cooperates else "defector"})
        for node, cooperates in enumerate(snapshot.cooperates)
    )
    graph.add_edges_from(snapshot.links.tolist())
    return graph


def to_graphml(run: int, snapshot: Snapshot, setting: Parameters) -> bytes:
    buffer = io.BytesIO()
    nx.write_graphml(to_graph(run, snapshot, setting), buffer)
    return buffer.getvalue()


def file_stem(run: int, snapshot: Snapshot) -> str:
    transition = f"-transition-{snapshot.transition}" if snapshot.transition else ""
    return f"run-{run}{transition}-{snapshot.stage}"
