"""Set out a directed graph from left to right, in the manner of Sugiyama, Tagawa and Toda (1981).

Nodes stand in even columns. An edge has a point of its own in every column that it crosses, so it
never runs through a node, and always has room for a label.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

_SWEEPS = 6

Edge = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class Layout:
    """The column and height of every node and point, and each edge's path from its source."""

    column: dict[Hashable, int]
    height: dict[Hashable, float]
    paths: list[list[Hashable]]


def lay_out(nodes: Sequence[Hashable], edges: Sequence[Edge]) -> Layout:
    """Heights are in rows. An edge that closes a cycle runs from right to left."""
    column = _columns(nodes, edges)
    paths = []
    for number, (source, target) in enumerate(edges):
        start, end = column[source], column[target]
        step = 1 if end > start else -1
        crossed = list(range(start + step, end, step)) or [start + 1]
        column |= {("point", number, each): each for each in crossed}
        paths.append([source, *(("point", number, each) for each in crossed), target])
    return Layout(column, _heights(column, paths), paths)


def _columns(nodes: Sequence[Hashable], edges: Sequence[Edge]) -> dict[Hashable, int]:
    """Twice the longest path to each node, leaving out the edges that close cycles."""
    finished: list[Hashable] = []
    seen = set()

    def visit(node: Hashable) -> None:
        if node not in seen:
            seen.add(node)
            for source, target in edges:
                if source == node:
                    visit(target)
            finished.append(node)

    for node in nodes:
        visit(node)
    column: dict[Hashable, int] = {}
    for node in reversed(finished):
        before = [column[source] for source, target in edges if target == node and source in column]
        column[node] = max(before, default=-2) + 2
    for node in nodes:  # A node that nothing enters stands just before the first that it feeds.
        if all(target != node for _, target in edges):
            column[node] = min((column[t] for s, t in edges if s == node), default=2) - 2
    return {node: column[node] for node in nodes}


def _heights(column: dict[Hashable, int], paths: list[list[Hashable]]) -> dict[Hashable, float]:
    """Move each node towards its neighbours in one column, sweeping to and fro."""
    neighbours = defaultdict(list)
    for path in paths:
        for one, other in pairwise(path):
            neighbours[one].append(other)
            neighbours[other].append(one)
    members = [[n for n in column if column[n] == each] for each in range(max(column.values()) + 1)]
    height = {node: float(row) for nodes in members for row, node in enumerate(nodes)}
    for side in (-1, 1) * _SWEEPS + (-1, 0, 0):
        for nodes in members[:: -side or 1]:
            wanted = {}
            for node in nodes:
                near = [n for n in neighbours[node] if side in (0, column[n] - column[node])]
                wanted[node] = fmean(height[n] for n in near or [node])
            nodes.sort(key=wanted.__getitem__)
            height |= dict(zip(nodes, _apart([wanted[node] for node in nodes]), strict=True))
    top = min(height.values())
    return {node: row - top for node, row in height.items()}


def _apart(wanted: list[float]) -> list[float]:
    """The nearest heights that are in order and a row apart, by pooling those that collide."""
    pools: list[list[float]] = []
    for row, height in enumerate(wanted):
        pools.append([height - row])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    levels = [fmean(pool) for pool in pools for _ in pool]
    return [level + row for row, level in enumerate(levels)]
