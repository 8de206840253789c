"""The grid-following control of an inverter."""

from pyharness.analytic.blocks.block import Rates, Steady
from pyharness.analytic.blocks.outer_controls import Orders, OuterControl
from pyharness.analytic.blocks.pll import Pll
from pyharness.analytic.deviations import Deviations, Row, axes
from pyharness.case.device import Device


class GridFollowing(OuterControl):
    """PI loops on the filtered powers, which ask for a current in the frame of a PLL."""

    following = True
    set_point = None

    def __init__(self, device: Device) -> None:
        self.pll = Pll(device)
        self.parameters = ("P0", "Q0", "Kpp", "Kip", "wc", "crossed", *self.pll.parameters)
        self.states = ("P", "Q", "sigmad", "sigmaq", *self.pll.states)
        super().__init__(device)

    def _lacking(self, s: Steady, orders: Orders) -> tuple[float, str]:
        """Give the active power that is lacking, and the filtered power that decides it."""
        wanted, (down, up) = self.p["P0"] - s.power.real, orders.room
        return min(max(wanted, down), up), "P" if down < wanted < up else "Pb"

    def law(self, s: Steady, orders: Orders) -> tuple[float, ...]:
        lacking = self._lacking(s, orders)[0], self.p["Q0"] - s.power.imag
        return tuple(power / self.p["voltage"] for power in lacking)

    def equilibrium(self, s: Steady, orders: Orders) -> dict[str, float]:
        own = {"P": s.power.real, "Q": s.power.imag} | axes(sigma=orders.reference)
        return own | self.pll.equilibrium(abs(s.vo), orders.w)

    def _error(self, s: Steady, orders: Orders, x: Deviations) -> Row:
        active, reactive = -x[self._lacking(s, orders)[1]], -x["Q"]
        lacking = reactive + 1j * active if self.p["crossed"] else active - 1j * reactive
        return lacking / float(self.p["voltage"])

    def reference(self, s: Steady, orders: Orders, x: Deviations) -> Row:
        return self.p["Kpp"] * self._error(s, orders, x) + x.phasor("sigma")

    def linearized(
        self, s: Steady, orders: Orders, x: Deviations, vo: Row, io: Row
    ) -> tuple[Rates, Row]:
        p, power = self.p, s.power_deviation(vo, io)
        rates, w = self.pll.linearized(abs(s.vo), x, vo)
        rates |= {"P": p["wc"] * (power.real - x["P"]), "Q": p["wc"] * (power.imag - x["Q"])}
        return rates | axes(sigma=p["Kip"] * self._error(s, orders, x)), w
