"""Stored snapshots as NetworkX graphs and GraphML."""

import io

import networkx as nx

from prosperity.service.errors import InputError
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import Snapshot


def graph_of(snapshot: Snapshot) -> nx.Graph:
    """The network at its `step`. Each node has `cooperates`, and the same in a word as `strategy`."""
    if snapshot.links is None:
        raise InputError(f"The network at step {snapshot.step:,} had too many links to keep.")
    graph = nx.Graph(step=snapshot.step)
    graph.add_nodes_from(
        (node, {"cooperates": cooperates, "strategy": "cooperator" if cooperates else "defector"})
        for node, cooperates in enumerate(snapshot.cooperates.tolist())
    )
    graph.add_edges_from(snapshot.links.tolist())
    return graph


def to_graph(run: int, snapshot: Snapshot, setting: Parameters) -> nx.Graph:
    """A stored network, which says where it is from. That of another model than the paper's has its setting too."""
    if snapshot.links is None:
        raise InputError(
            f"Run {run} kept only the distributions of its {snapshot.stage} network, which had too many links to store."
        )
    graph = graph_of(snapshot)
    graph.graph = {"run": run, "transition": snapshot.transition, "stage": snapshot.stage, "step": snapshot.step}
    if not setting.is_papers:
        graph.graph.update(setting.as_dict())
    return graph


def to_graphml(run: int, snapshot: Snapshot, setting: Parameters) -> bytes:
    graph, buffer = to_graph(run, snapshot, setting), io.BytesIO()
    for _, attributes in graph.nodes(data=True):
        del attributes["cooperates"]  # the released format has the word alone
    nx.write_graphml(graph, buffer)
    return buffer.getvalue()


def file_stem(run: int, snapshot: Snapshot) -> str:
    transition = f"-transition-{snapshot.transition}" if snapshot.transition else ""
    return f"run-{run}{transition}-{snapshot.stage}"
