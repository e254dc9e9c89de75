"""Arrays, frames and graphs as the CSV files that a scenario reads."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hopsim._errors import refusal

if TYPE_CHECKING:
    from pandas import DataFrame

# For a table that names no columns: by its width, what they are.
_COLUMNS = {
    "positions": {2: ["x", "y"]},
    "links": {2: ["from", "to"], 3: ["from", "to", "probability"]},
    "messages": {
        3: ["time", "source", "destination"],
        4: ["time", "source", "destination", "size"],
    },
}
_LINK_FIGURES = {"snr", "probability", "pdr", "success"}
_NODE_COLUMNS = {
    "x",
    "y",
    "latitude",
    "longitude",
    "lat",
    "lon",
    "name",
    "role",
    "height",
    "gain",
    "power",
    "hop_limit",
}


def _is_graph(data: object) -> bool:
    return hasattr(data, "edges") and hasattr(data, "is_directed")


def _frame(data: Any, argument: str) -> "DataFrame":
    import pandas as pd

    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise refusal(
            argument, f"this is not a table: {error}", "give a frame, or a list of rows"
        ) from None
    if all(isinstance(column, str) for column in frame.columns) and len(frame.columns):
        return frame
    forms = _COLUMNS[argument]
    if len(frame.columns) not in forms:
        rows = " or ".join(f"({', '.join(names)})" for names in forms.values())
        raise refusal(
            argument, f"its rows have {len(frame.columns)} values", f"give rows of {rows}"
        )
    return frame.set_axis(forms[len(frame.columns)], axis=1)


def _nodes_of(graph: Any) -> "DataFrame | None":
    """The nodes of a graph, if any has a position."""
    import pandas as pd

    rows = []
    for node, attributes in graph.nodes(data=True):
        row = {
            "id": node,
            **{key: value for key, value in attributes.items() if key in _NODE_COLUMNS},
        }
        rows.append(row | dict(zip("xy", attributes.get("pos", ()), strict=False)))
    frame = pd.DataFrame(rows)
    return frame if {"x", "lat", "latitude"} & set(frame.columns) else None


def _positions(data: Any) -> "DataFrame":
    import pandas as pd

    if _is_graph(data):
        if (nodes := _nodes_of(data)) is None:
            raise refusal(
                "positions",
                "the graph's nodes have none",
                "give each a `pos`, or pass it as `links`",
            )
        return nodes
    if isinstance(data, Mapping) and not {"x", "lat", "latitude"} & set(data):
        return _frame(list(data.values()), "positions").assign(id=list(data))
    frame = _frame(data, "positions")
    has_ids = {"id", "node", "node_id", "num"} & {str(column).lower() for column in frame.columns}
    is_counted = frame.index.equals(pd.RangeIndex(len(frame)))
    is_timed = "time" in frame.columns and frame.index.name is None
    return frame if has_ids or is_counted or is_timed else frame.rename_axis("id").reset_index()


def _links(data: Any) -> "DataFrame":
    if _is_graph(data):
        data = [
            {
                "from": a,
                "to": b,
                **{key: attributes[key] for key in sorted(_LINK_FIGURES & set(attributes))},
            }
            for a, b, attributes in data.edges(data=True)
        ]
        if not data:
            raise refusal("links", "the graph has no edges", "add some")
    frame = _frame(data, "links")
    figures = [column for column in frame.columns if column.lower() in _LINK_FIGURES]
    is_bare = frame[figures].isna().all(axis=1)
    if is_bare.any():
        # A link of which nothing more is said always works.
        chance = next((column for column in figures if column.lower() != "snr"), "probability")
        frame = frame.copy()
        frame.loc[is_bare, chance] = 1.0
    return frame


class Tables:
    """The user's tables, and the keys of a scenario that name them."""

    def __init__(self, positions: Any, links: Any, messages: Any) -> None:
        self._files: dict[str, bytes] = {}
        self._is_directed = links.is_directed() if _is_graph(links) else None
        if positions is not None:
            self._add("positions", _positions(positions))
        elif _is_graph(links) and (nodes := _nodes_of(links)) is not None:
            self._add("positions", nodes)
        elif _is_graph(links) and (
            lone := [node for node, degree in links.degree() if degree == 0]
        ):
            cause = f"node {lone[0]!r} has no edge and no position, so it would be left out"
            raise refusal("links", cause, "remove such nodes, or give `positions` too")
        if links is not None:
            self._add("links", _links(links))
        if messages is not None:
            self._add("messages", _frame(messages, "messages"))

    def __bool__(self) -> bool:
        return bool(self._files)

    def _add(self, argument: str, frame: "DataFrame") -> None:
        # An array of times and ids is all floats, and so is a column of ids with a gap in it.
        self._files[argument] = (
            frame.convert_dtypes().to_csv(index=False, lineterminator="\n").encode()
        )

    def write(self, folder: Path) -> dict[str, object]:
        """Writes the files, and gives the changes that make a scenario use them."""
        paths = {}
        for argument, content in self._files.items():
            path = folder.absolute() / f"{argument}-{hashlib.sha256(content).hexdigest()[:8]}.csv"
            if not path.is_file() or path.read_bytes() != content:
                folder.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            paths[argument] = str(path)
        changes: dict[str, object] = {}
        if files := [paths[argument] for argument in ("positions", "links") if argument in paths]:
            world: dict[str, object] = dict(zip(["file", "links"], files, strict=False))
            changes["world"] = (
                world if self._is_directed is None else world | {"one_way": self._is_directed}
            )
        if "messages" in paths:
            changes["traffic"] = [{"file": paths["messages"]}]
        return changes
