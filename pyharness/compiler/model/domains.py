"""The kinds of electrical port."""

from typing import NamedTuple


class Kind(NamedTuple):
    """What a port's voltage and current are arrays of."""

    name: str
    connector: str
    source: str
    """The base class of the models that have an angle `delta` and a speed `w` of their own."""
    axes: str
    """A letter for each element."""
    rest: tuple[int, ...]
    """The voltage that a port starts at, per unit."""

    @property
    def width(self) -> int:
        return len(self.axes)


DQ = Kind("dq", "Microgrid.Interfaces.Port", "Microgrid.Interfaces.GridForming", "DQ", (1, 0))
ABC = Kind(
    "abc", "Microgrid.Abc.Interfaces.Port", "Microgrid.Abc.Interfaces.Source", "abc", (0, 0, 0)
)
KINDS = {kind.name: kind for kind in (DQ, ABC)}
