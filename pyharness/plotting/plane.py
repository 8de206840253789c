"""Places for a network's buses on a plane, for diagrams."""

from collections import deque

from pyharness.case.case import Case


def bus_places(case: Case) -> dict[str, tuple[int, int]]:
    """Give each bus a column and a row, both counted from 0. No two buses share a place.

    The network grows to the right from its strongest source, as a tree whose longest feeder stays
    in its row. Open branches count too. Every branch stays in one column or joins two neighbours.
    """
    neighbours: dict[str, list[str]] = {bus: [] for bus in case.buses}
    for device in case.devices.values():
        for bus in device.buses:
            neighbours[bus] += device.buses
    strongest = sorted(case.devices.values(), key=lambda device: -device.precedence)

    columns: dict[str, int] = {}
    rows: dict[str, int] = {}
    row = 0
    for root in (bus for device in strongest for bus in device.buses):
        if root in columns:
            continue
        children = _tree(root, neighbours, columns)
        reach: dict[str, int] = {}
        for bus in reversed(children):
            reach[bus] = max((reach[child] for child in children[bus]), default=columns[bus])
        waiting = [root]
        while waiting:
            bus = waiting.pop()
            rows[bus] = row
            row += not children[bus]
            waiting += sorted(children[bus], key=lambda child: -reach[child])[::-1]
    return {bus: (columns[bus], rows[bus]) for bus in case.buses}


def _tree(
    root: str, neighbours: dict[str, list[str]], depths: dict[str, int]
) -> dict[str, list[str]]:
    """Search breadth first from `root`, and give each bus's children. It also fills in `depths`."""
    children: dict[str, list[str]] = {}
    depths[root] = 0
    waiting = deque([root])
    while waiting:
        bus = waiting.popleft()
        children[bus] = [other for other in dict.fromkeys(neighbours[bus]) if other not in depths]
        depths.update(dict.fromkeys(children[bus], depths[bus] + 1))
        waiting += children[bus]
    return children
