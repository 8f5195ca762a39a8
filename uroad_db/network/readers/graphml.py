"""Reads a GraphML file into nodes and edges whose attributes are text. osmnx.py gives those their meaning."""

from pathlib import Path
from typing import NamedTuple

from uroad_db.errors import UroadError
from uroad_db.network.readers.limits import MapXmlParser

Attributes = dict[str, str]

_MAX_DEFAULT_CHARS = 1000  # A default is written once but parsed for every edge, so it must be short.


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Attributes


class Document(MapXmlParser):
    """A file's one graph, with only the attributes that are named in `wanted`."""

    def __init__(self, wanted: set[str]) -> None:
        super().__init__()
        self.attributes: Attributes = {}
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[Edge] = []
        self.edge_default: str | None = None  # None until the graph starts.
        self._wanted = wanted
        # The <key> declarations give attributes their names and defaults.
        self._names: dict[str | None, str] = {}
        self._defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        self._key: Attributes = {}  # The latest <key>.
        self._data_name: str | None = None  # The attribute that the latest <data> gives, if it is wanted.
        self._owners: dict[int, Attributes] = {}  # By depth, the attributes of the open graph, node or edge.

    def start(self, name: str, attributes: Attributes) -> bool:
        if name == "data":
            self._data_name = self._names.get(attributes.get("key"))
            return self._data_name is not None
        if name == "key":
            self._key = attributes
            if (key_name := attributes.get("attr.name") or attributes.get("id", "")) in self._wanted:
                self._names[attributes.get("id")] = key_name
        elif name == "graph":
            if self.edge_default is not None:
                raise ValueError("it holds more than one graph")
            self.edge_default = attributes.get("edgedefault", "directed")
            self.attributes = self._open(name)
        elif name == "node":
            if (node := attributes.get("id", "")) in self.nodes:
                raise ValueError(f"2 nodes have the id {node!r}")
            self.nodes[node] = self._open(name)
        elif name == "edge":
            directed = attributes.get("directed", str(self.edge_default != "undirected")).lower() in ("true", "1")
            ends = attributes.get("source", ""), attributes.get("target", "")
            self.edges.append(Edge(*ends, directed, self._open(name)))
        return name == "default" and self._key.get("id") in self._names

    def end(self, name: str, text: str) -> None:
        if name == "data":
            if text and self._data_name and self.depth - 1 in self._owners:
                self._owners[self.depth - 1][self._data_name] = text
        elif name == "default" and text:
            if len(text) > _MAX_DEFAULT_CHARS:
                raise ValueError(f"a default is over the limit of {_MAX_DEFAULT_CHARS:,} characters")
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all"):
                    defaults[self._names[self._key.get("id")]] = text
        else:
            self._owners.pop(self.depth, None)

    def _open(self, kind: str) -> Attributes:
        self._owners[self.depth] = dict(self._defaults[kind])
        return self._owners[self.depth]


def read_graphml(path: Path, wanted: set[str]) -> Document:
    document = Document(wanted)
    try:
        document.read(path)
        if document.edge_default is None:
            raise ValueError("it has no <graph> element")
    except ValueError as error:
        raise UroadError(
            f"{path} cannot be read as GraphML: {error}. Save it again with osmnx.save_graphml."
        ) from error
    return document
