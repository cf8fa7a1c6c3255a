"""A film's places and its files."""

import networkx as nx
import numpy as np
import pytest
from PIL import Image, ImageColor

from prosperity.service import InputError, Lab
from prosperity.service.charts import style
from tests.computing import compute_all


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Lab(home := tmp_path_factory.mktemp("films"), database_url=f"sqlite:///{home}/films") as lab:
        lab.submit(n=50, u=0.002, steps=300_000, start="cooperators")
        lab.submit(n=1_000, p=1, q=1, initial_degree=999, steps=100, start="cooperators")
        compute_all(lab)
        yield lab


def test_a_gexf_file_holds_each_frames_network(lab, tmp_path):
    film = lab.replay(1, transition=1, frames=30)
    film.save(tmp_path / "film.gexf")
    read = nx.read_gexf(tmp_path / "film.gexf", node_type=int)
    assert read.graph["mode"] == "dynamic"
    for step in film.states["step"]:
        links = [ends for *ends, spells in read.edges(data="spells") if any(a <= step <= b for a, b in spells)]
        words = {node: [word for word, a, b in spans if a <= step <= b] for node, spans in read.nodes(data="strategy")}
        graph = film.graph(step)
        assert sorted(map(sorted, links)) == sorted(map(sorted, graph.edges))
        assert words == {node: [word] for node, word in graph.nodes(data="strategy")}


def test_a_gif_of_a_collapse_turns_from_blue_to_red(lab, tmp_path):
    def shares(image):
        pixels = np.array(image.convert("RGB"))[:, : image.height]
        return [(pixels == ImageColor.getrgb(colour)).all(axis=2).mean() for colour in (style.BLUE, style.RED)]

    began, ended = lab.transitions(1, sort="number").iloc[0][["began", "ended"]]
    lab.replay(1, first=began, last=ended, frames=12).save(tmp_path / "film.GIF")
    with Image.open(tmp_path / "film.GIF") as image:
        blue, red = shares(image)
        assert image.n_frames == 12 and blue > 5 * red
        image.seek(11)
        blue, red = shares(image)
        assert red > 5 * blue


def test_nodes_keep_their_places_and_components_stand_apart(lab):
    width_of_a_node, ratios = 0.06, []
    for ended in lab.transitions(1, direction="collapse", sort="number", limit=4)["ended"]:
        film = lab.replay(1, first=ended + 200, last=ended + 400)
        places, graph = film._footage.places, film.graph()
        assert np.abs(places).max() < 1.06 and np.quantile(np.abs(np.diff(places, axis=0)), 0.9) < width_of_a_node
        component = np.array([min(nx.node_connected_component(graph, node)) for node in range(50)])
        together, distances = component[:, None] == component, abs(places[-1, :, None] - places[-1])
        np.fill_diagonal(distances, np.nan)
        nearest = np.nanargmin(distances, axis=1)
        assert all(together[node, nearest[node]] for node in graph if graph.degree(node))
        ratios.append(np.median(distances[~together]) / np.nanmedian(distances[together]))
    assert np.median(ratios) > 2.5


def test_a_network_too_large_to_draw_gives_distributions_and_a_graph_of_one_frame(lab, tmp_path):
    film = lab.replay(2, first=1, frames=10)
    degrees, sizes = film._scene.distributions()
    assert (
        [sum(map(sum, each.counts[0])) for each in (degrees, sizes)] == [1_000, 1_000] == [sizes.counts[0][0][-1]] * 2
    )
    film.save(tmp_path / "film.gif")
    with pytest.raises(InputError, match="Replay fewer frames"):
        film.save(tmp_path / "film.gexf")
    assert [each.name for each in tmp_path.iterdir()] == ["film.gif"]
    assert lab.replay(2, last=0).graph().number_of_edges() == 499_500
