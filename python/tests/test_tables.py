"""Arrays, frames and graphs as input."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hopsim

ROW = [[0, 0], [200, 0], [400, 0], [600, 0]]
NAMES = ["a", "b", "c", "d"]
BARE = {"duration": 20, "link": {"model": "ideal"}, "protocol": ["shortest-path"]}


def hops(**tables):
    return hopsim.run(BARE, **tables).runs.hops_mean[0]


@pytest.mark.parametrize(
    "positions",
    [ROW, np.array(ROW, dtype=float), pd.DataFrame(ROW, columns=["x", "y"]), dict(enumerate(ROW))],
)
def test_positions_and_messages_in_any_form(positions):
    for messages in (
        [(1.5, 0, 3, 100)],
        np.array([[1.5, 0, 3, 100]]),
        {"time": [1.5], "source": [0], "destination": [3], "size": [9]},
    ):
        assert hops(positions=positions, messages=messages) == 3


def test_ids_may_be_text_in_an_index_or_keys():
    for positions in (
        pd.DataFrame(ROW, index=NAMES, columns=["x", "y"]),
        dict(zip(NAMES, ROW, strict=True)),
    ):
        results = hopsim.run(
            BARE | {"traffic": [{"kind": "cbr", "flows": [["a", "c"]], "interval": 1}]},
            positions=positions,
        )
        assert results.runs.hops_mean[0] == 2 and sorted(results.nodes.id) == NAMES


def test_a_filtered_frame_keeps_the_numbers_of_its_rows():
    frame = pd.DataFrame([[0, 0], [9999, 0], [200, 0], [400, 0]], columns=["x", "y"])
    assert hops(positions=frame[frame.x < 500], messages=[(1, 0, 3, 100)]) == 2


def test_a_frame_with_times_is_movement():
    tracks = pd.DataFrame(
        {"time": [0, 20, 0, 10, 20], "id": [0, 0, 1, 1, 1], "x": [0, 0, 1000, 100, 100], "y": 0}
    )
    runs = hopsim.run(BARE, positions=tracks, messages=[(1, 0, 1, 9), (15, 0, 1, 9)]).runs
    assert (runs.delivered[0], runs.lost_no_route[0]) == (1, 1)


@pytest.mark.parametrize("seed", range(5))
def test_routes_on_a_graph_are_as_long_as_networkx_says(seed):
    graph = nx.connected_watts_strogatz_graph(30, 4, 0.2, seed=seed)
    flows = hopsim.run(BARE, links=graph, messages=[(1, 0, to, 9) for to in range(1, 30)]).flows
    lengths = nx.single_source_shortest_path_length(graph, 0)
    assert dict(zip(flows.destination, flows.hops_mean, strict=True)) == {
        to: lengths[to] for to in range(1, 30)
    }


def test_a_directed_graph_has_one_way_links():
    runs = hopsim.run(
        BARE, links=nx.DiGraph([(0, 1)]), protocols=["flood"], messages=[(1, 0, 1, 9), (2, 1, 0, 9)]
    ).runs
    assert runs.delivered[0] == 1


def test_a_graph_gives_its_positions_and_its_links_chances():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: (0, 0), 1: (5000, 0)}, "pos")
    graph.edges[0, 1]["probability"] = 0.25
    runs = hopsim.run(
        BARE,
        links=graph,
        protocols=["flood"],
        messages=[(time / 100, 0, 1, 9) for time in range(1600)],
    ).runs
    assert runs.delivery[0] == pytest.approx(0.25, abs=4 * (0.25 * 0.75 / 1600) ** 0.5)


def test_a_result_folder_keeps_the_tables(command):
    results = hopsim.run(BARE, positions=ROW, messages=[(1, 0, 3, 100)])
    results.report("study")
    assert "Took 1 finished" in command("run", "study/scenario.toml", "--out", "study").stderr


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"positions": [[1, 2, 3, 4]]}, "rows have 4 values"),
        ({"positions": 7}, "not a table"),
        ({"positions": [[0, 0], [0, float("inf")]]}, r"positions-\w+.csv:3"),
        ({"links": nx.empty_graph(2)}, "no edge and no position"),
        ({"positions": ROW, "messages": [(1, 0, 9, 100)]}, r"messages-\w+.csv:2"),
    ],
)
def test_bad_tables_are_refused(tables, complaint):
    with pytest.raises(hopsim.InputError, match=complaint):
        hopsim.run(BARE, **tables)
