from dataclasses import replace
from xml.sax.saxutils import quoteattr

import pytest

from uroad_db.network.graph import take
from uroad_db.network.readers import read_network


@pytest.fixture
def notices():
    return []


@pytest.fixture
def read(notices):
    return lambda path, **options: read_network(path, notify=notices.append, **options)


@pytest.fixture(scope="session")
def links():
    """Describes a graph's public roads by junction id: `1>2` is one-way, and `1-2` two-way."""

    def describe(graph):
        ids, roads = graph.junctions.id, take(graph.roads, ~graph.roads.private)
        ends = zip(ids[roads.source], ids[roads.target], roads.oneway, strict=True)
        return sorted(f"{source}{'>' if oneway else '-'}{target}" for source, target, oneway in ends)

    return describe


@pytest.fixture(scope="session")
def limits(links):
    """Describes each public road as `links` does, with its speed limit: `1>2 50`."""

    def describe(graph):
        roads = take(graph.roads, ~graph.roads.private)
        each = (replace(graph, roads=take(roads, [row])) for row in range(len(roads.id)))
        return sorted(f"{links(one)[0]} {one.roads.maxspeed_kmh[0]:.0f}" for one in each)

    return describe


@pytest.fixture(scope="session")
def osm_xml():
    """Builds XML from ways, given as (node ids, "key=value ..."). Node n lies at longitude n / 1000."""

    def tags(text):
        pairs = (tag.split("=") for tag in text.split())
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)

    def build(*ways, missing=(), node_tags=None, ways_first=False):
        node_ids = sorted({node for nodes, _ in ways for node in nodes} - set(missing), reverse=ways_first)
        node_lines = [
            f'<node id="{n}" lon="{n / 1000}" lat="{10 + n**2 / 1e5:.7f}">{tags((node_tags or {}).get(n, ""))}</node>'
            for n in node_ids
        ]
        way_lines = [
            f'<way id="{way_id}">' + "".join(f'<nd ref="{n}"/>' for n in nodes) + tags(text) + "</way>"
            for way_id, (nodes, text) in enumerate(ways, start=101)
        ]
        body = way_lines + node_lines if ways_first else node_lines + way_lines
        return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *body, "</osm>"])

    return build
