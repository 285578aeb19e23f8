"""Where people can get to, along a model's flows."""

from collections.abc import Iterable

from quaranta.study.resolved import Flow


class FlowGraph:
    """Steps from one compartment to another. A step that lacks either end is left out."""

    def __init__(self, steps: Iterable[tuple[str | None, str | None]]) -> None:
        self._next: dict[str, list[str]] = {}
        self._previous: dict[str, list[str]] = {}
        for source, target in steps:
            if source and target:
                self._next.setdefault(source, []).append(target)
                self._previous.setdefault(target, []).append(source)

    @classmethod
    def of(cls, flows: Iterable[Flow]) -> "FlowGraph":
        return cls((flow.source, flow.target) for flow in flows)

    def after(self, starts: Iterable[str | None]) -> set[str]:
        """These compartments, and all that they lead to."""
        return _reached(starts, self._next)

    def before(self, ends: Iterable[str | None]) -> set[str]:
        """These compartments, and all that lead to them."""
        return _reached(ends, self._previous)

    def last_first(self, names: Iterable[str]) -> list[str]:
        """These compartments, each after those that it leads to, as far as circles allow."""
        order: list[str] = []
        seen: set[str] = set()
        waiting = [(name, False) for name in names]
        while waiting:
            name, is_done = waiting.pop()
            if is_done:
                order.append(name)
            elif name not in seen:
                seen.add(name)
                waiting += [(name, True), *((x, False) for x in self._next.get(name, ()))]
        return order


def _reached(starts: Iterable[str | None], steps: dict[str, list[str]]) -> set[str]:
    reached: set[str] = set()
    waiting = [name for name in starts if name]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += steps.get(name, ())
    return reached
