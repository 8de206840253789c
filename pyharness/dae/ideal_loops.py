"""Loops without impedance, in which nothing decides the current."""

from pyharness.case.topology import Groups, Precedence
from pyharness.dae.unknowns import Layout, Member
from pyharness.errors import listing

_GROUND = ""


def loop(layout: Layout) -> str | None:
    """A sentence about ideal sources, bolted faults and breakers that form a loop, if any do."""
    groups = Groups()
    joined: dict[str, tuple[str, str]] = {}
    for member in filter(_ideal, layout.members):
        a, b, *_ = *member.buses, _GROUND
        joined[member.name] = a, b
        if not groups.join(a, b):
            names = _in_loop(joined)
            if len(names) == 2 and b == _GROUND:
                cause = f'{names[0]} and {names[1]} both fix the voltage at bus "{a}"'
            else:
                cause = f"{listing(names)} form a loop without impedance"
            return f"{cause}, so nothing decides the current. Give one an impedance, or open it."
    return None


def _ideal(member: Member) -> bool:
    """Whether it fixes a voltage, or a difference of two, with no state to give way."""
    component = member.component
    stateless = set(component.states) <= {component.model.traits.angle}
    stateless &= member.precedence is not Precedence.SOURCE
    return stateless and sum(component.sets_voltage) == 1 and len(member.buses) <= 2


def _in_loop(joined: dict[str, tuple[str, str]]) -> list[str]:
    """The devices in the loop, which are left once the loose ends are taken away."""
    while True:
        ends = [bus for pair in joined.values() for bus in pair]
        kept = {name: pair for name, pair in joined.items() if min(map(ends.count, pair)) > 1}
        if len(kept) == len(joined):
            return list(kept)
        joined = kept
