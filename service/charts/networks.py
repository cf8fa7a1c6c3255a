"""Networks drawn in blue and red, and their degree and component-size distributions."""

import functools
from collections.abc import Mapping
from typing import cast

import altair as alt
import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart
from prosperity.service.model.records import Snapshot

Panels = Mapping[str, Snapshot | None]
"""Snapshots by their titles. None stands for a state that no run saw."""

_SIZE = 180
_BARS = 25


def networks(panels: Panels, columns: int = 4) -> Chart:
    parts = [_shapes(snapshot).assign(panel=title) for title, snapshot in panels.items()]
    frame = pd.concat(parts, ignore_index=True).reindex(columns=["panel", "part", "x", "y", "x2", "y2", "label"])
    unit = alt.Scale(domain=[-0.03, 1.03], nice=False)
    base = alt.Chart(width=_SIZE, height=_SIZE).encode(
        x=alt.X("x:Q", axis=None, scale=unit), y=alt.Y("y:Q", axis=None, scale=unit)
    )
    links, nodes, remarks = (base.transform_filter(alt.datum.part == part) for part in ("link", "node", "remark"))
    colour = alt.Color("label:N", title=None, scale=style.STRATEGIES, legend=alt.Legend(orient="top"))
    layers = alt.layer(
        links.mark_rule(color=style.GREY, strokeWidth=0.6).encode(
            x2="x2:Q", y2="y2:Q", opacity=alt.Opacity("label:Q", scale=None)
        ),
        nodes.mark_circle(size=24, opacity=1).encode(color=colour),
        remarks.mark_text(color=style.GREY).encode(text="label:N"),
    )
    return _faceted(cast(alt.LayerChart, layers), frame.round(3), panels, columns)


def distribution(panels: Panels, of: str, columns: int = 4) -> Chart:
    """How many nodes have each `degree`, by strategy, or lie in a `component` of each size."""
    seen = {title: snapshot for title, snapshot in panels.items() if snapshot is not None}
    parts = []
    for title, snapshot in seen.items():
        if of == "degree":
            part = pd.DataFrame({"value": snapshot.degrees, "nodes": 1, "label": _strategies(snapshot)})
        else:
            part = pd.DataFrame({"value": snapshot.component_sizes, "nodes": snapshot.component_sizes, "label": ""})
        parts.append(part.astype({"value": int, "nodes": int}).assign(panel=title))
    frame = pd.concat(parts)
    width = frame.groupby("panel")["value"].transform("max") // _BARS + 1
    frame = frame.assign(start=frame["value"] // width * width - 0.5, end=lambda bars: bars["start"] + width)
    frame = frame.groupby(["panel", "start", "end", "label"], as_index=False)[["nodes"]].sum()
    frame["top"] = frame.groupby(["panel", "start"])["nodes"].cumsum()
    unseen = pd.DataFrame({"panel": [title for title in panels if title not in seen]})
    frame = pd.concat([frame.assign(bottom=frame["top"] - frame["nodes"]), unseen])
    bars = (
        alt.Chart(width=_SIZE - 20, height=80)
        .mark_rect(color=style.GREY)
        .encode(
            x=alt.X(
                "start:Q",
                title="Degree (links)" if of == "degree" else "Component size (nodes)",
                axis=alt.Axis(tickMinStep=1, tickCount=4, format="d", grid=False),
                scale=alt.Scale(nice=False),
            ),
            x2="end:Q",
            y=alt.Y("bottom:Q", title="Nodes", axis=alt.Axis(tickCount=3)),
            y2="top:Q",
        )
    )
    if of == "degree":
        bars = bars.encode(color=alt.Color("label:N", scale=style.STRATEGIES, legend=None))
    chart: Chart = _faceted(bars, frame, panels, columns).resolve_scale(x="independent")
    return chart


def _faceted(chart: alt.Chart | alt.LayerChart, frame: pd.DataFrame, panels: Panels, columns: int) -> Chart:
    header = alt.Header(labelLimit=_SIZE + 20)
    return chart.facet(alt.Facet("panel:N", title=None, sort=list(panels), header=header), data=frame, columns=columns)


def _strategies(snapshot: Snapshot) -> NDArray[np.str_]:
    return np.where(snapshot.cooperates, "cooperator", "defector")


def _shapes(snapshot: Snapshot | None) -> pd.DataFrame:
    """A row for each part to draw. Its `label` is a node's strategy, a link's opacity or a remark's text."""
    if snapshot is None or snapshot.links is None or not snapshot.can_be_drawn:
        remark = "No run saw this state" if snapshot is None else "Too large to draw"
        return pd.DataFrame({"part": ["remark"], "x": 0.5, "y": 0.5, "label": remark})
    places = _layout(len(snapshot.degrees), snapshot.links.tobytes())
    nodes = pd.DataFrame(places, columns=["x", "y"]).assign(part="node", label=_strategies(snapshot))
    opacity = style.link_opacity(len(snapshot.links))
    links = pd.DataFrame(places[snapshot.links].reshape(-1, 4), columns=["x", "y", "x2", "y2"])
    return pd.concat([links.assign(part="link", label=f"{opacity:.2f}"), nodes])


@functools.lru_cache(maxsize=256)  # Laying out takes most of a gallery's time.
def _layout(n: int, links: bytes) -> NDArray[np.float64]:
    """Places in the unit square: each component on its own, the largest first, packed onto a grid of cells."""
    graph = nx.empty_graph(n)
    graph.add_edges_from(np.frombuffer(links, np.uint16).reshape(-1, 2).tolist())
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    sides = [1 if len(members) == 1 else int(np.ceil(1.3 * np.sqrt(len(members)))) for members in components]
    across = max(sides[0], int(np.ceil(np.sqrt(sum(side * side for side in sides)))))
    taken = np.zeros((sum(sides), across), dtype=bool)
    places = np.zeros((n, 2))
    for members, side in zip(components, sides, strict=True):
        spots = ((row, column) for row in range(len(taken)) for column in range(across - side + 1))
        row, column = next(spot for spot in spots if not taken[_square(*spot, side)].any())
        taken[_square(row, column, side)] = True
        inside = _spread(graph.subgraph(members), (side - 0.8) / 2)
        for node, place in inside.items():
            places[node] = place + np.array([column, row]) + side / 2
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    fitted: NDArray[np.float64] = 0.5 + places * [1, -1] / max(float(np.ptp(places, axis=0).max()), 1e-9)
    return fitted


def _square(row: int, column: int, side: int) -> tuple[slice, slice]:
    return slice(row, row + side), slice(column, column + side)


def _spread(component: nx.Graph, radius: float) -> dict[int, NDArray[np.float64]]:
    """A sparse network has dozens of tiny components, for which a circle is as good as springs and far quicker."""
    if len(component) <= 3:
        return dict(nx.circular_layout(component, scale=0.6 * radius))
    return dict(nx.spring_layout(component, seed=0, scale=radius))
