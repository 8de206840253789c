"""Which buses hang together, and what feeds them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum


class Precedence(IntEnum):
    """How a device ranks when its island's reference is chosen."""

    NONE = 0
    """It cannot feed an island."""
    SOURCE = 1
    """It is grid-forming, and the network moves its speed."""
    GRID = 2


Link = tuple[str, tuple[str, ...], Precedence]
"""A connected device: its name, its buses, and its precedence."""


@dataclass(frozen=True)
class Island:
    """Buses that connected devices join."""

    buses: tuple[str, ...]
    devices: tuple[str, ...]
    reference: str | None
    """The source whose frame it turns with: its grid, or else its first grid-forming device.
    None when it has no source, and so is dead."""


class Groups:
    """Buses that are joined one pair at a time."""

    def __init__(self) -> None:
        self._members: dict[str, set[str]] = {}

    def join(self, a: str, b: str) -> bool:
        """False if they were joined already, so that this closes a loop."""
        small, large = sorted((self._members.setdefault(bus, {bus}) for bus in (a, b)), key=len)
        if small is large:
            return False
        large |= small
        self._members.update(dict.fromkeys(small, large))
        return True


def islands(buses: Iterable[str], links: Iterable[Link]) -> tuple[Island, ...]:
    """The live islands and then the dead, each the largest first. A grid that a microgrid has left
    behind is live too, but its frequency is not the one that a user asks for."""
    order = {bus: k for k, bus in enumerate(buses)}
    at: dict[str, list[tuple[int, Link]]] = {bus: [] for bus in order}
    for k, link in enumerate(links):
        for bus in link[1]:
            at[bus].append((k, link))

    def reach(start: str) -> Iterator[str]:
        waiting = [start]
        while waiting:
            bus = waiting.pop()
            if bus not in seen:
                seen.add(bus)
                yield bus
                waiting += [other for _, link in at[bus] for other in link[1]]

    seen: set[str] = set()
    ranked = []
    for start in order:
        if members := sorted(reach(start), key=order.__getitem__):
            held = sorted({item for bus in members for item in at[bus]})
            rank = min(((-link[2], k, link[0]) for k, link in held), default=(0, 0, ""))
            names = tuple(link[0] for _, link in held)
            island = Island(tuple(members), names, rank[2] if rank[0] else None)
            ranked.append(((not rank[0], -len(names), rank), island))
    return tuple(island for _, island in sorted(ranked, key=lambda item: item[0]))
