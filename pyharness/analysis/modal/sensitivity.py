"""How each parameter moves a mode."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.analysis.modal.modes import MARGIN, Modes
from pyharness.analysis.modal.participation import Choice, choose, heading
from pyharness.analysis.modal.search import MAX_COPIES
from pyharness.analysis.modal.subsystem import whole
from pyharness.arrays import Complexes
from pyharness.case import parameters, patterns, units
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError, listing
from pyharness.linear.descriptor import Pencil, pencil
from pyharness.result import Result, drawing, plain, warning_lines
from pyharness.steady.point import Point, steady_state
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    point: Point
    eigenvalue: complex
    copies: int
    table: "pd.DataFrame"
    """A row a parameter p, the one that moves the real part most for each per cent first: `value`
    and `unit`; `real` and `imag` of dλ/dp; and `real_percent`, `imag_percent` (1/s) and
    `damping_percent`, which are the changes when p grows by 1 %."""
    branches: dict[str, Complexes]
    """dλ/dp of every copy, since a parameter can split them. `table` has the one whose real part
    moves most."""
    skipped: dict[str, str]
    """The parameters without a derivative, and why."""
    warnings: tuple[ResultWarning, ...]

    def __getitem__(self, name: str) -> complex:
        """dλ/dp."""
        if name not in self.branches:
            why = self.skipped.get(name, f"the table has {listing(self.branches)}.")
            raise CaseError(f"there is no sensitivity to {name}: {why}")
        return complex(self.branches[name][0])

    def plot(self) -> "Figure":
        """The parameters that matter most, and how they move the mode."""
        return drawing("plots.mode.plot_sensitivity")(self)

    def to_dict(self) -> dict[str, Any]:
        parts = ("eigenvalue", "copies", "branches", "skipped", "warnings")
        found = {name: plain(getattr(self, name)) for name in parts}
        return found | {"parameters": plain(self.table)}

    def _parts(self) -> "list[str | pd.DataFrame]":
        main = self.table.head(20).drop(columns=["real", "imag"])
        main["unit"] = main["unit"].map(units.label)
        main.columns = ["value", "unit", "real (1/s)", "imag (1/s)", "damping"]
        main = main.round({"real (1/s)": 5, "imag (1/s)": 5, "damping": 6})
        head = heading(self.eigenvalue, self.copies)
        head += " The one that moves most is shown." if self.copies > 1 else ""
        head += f"\nIts change when a parameter grows by 1 % ({len(main)} of {len(self.table)}):"
        reasons = defaultdict(list)
        for name, why in self.skipped.items():
            reasons[why].append(name)
        left = "\n".join(f"Left out {listing(names)}: {why}" for why, names in reasons.items())
        return [head, main, *([left] if left else []), *warning_lines(self.warnings)]


def sensitivity(
    case: Case | Point | Modes,
    mode: Choice = None,
    parameters: str | Sequence[str] = "*.*",
    *,
    together: bool = False,
) -> Sensitivity:
    """The derivative of a mode by each parameter, ranked. The steady state moves with it.

    `mode` is chosen as in `participation`. With `together`, a parameter changes by the same share
    in all devices of one model, and has one row.
    """
    import pandas as pd

    found, copies = choose(case, mode)
    if found.region and copies.size >= MAX_COPIES:
        raise CaseError("this mode has more copies than the search lists. Use all the modes.")
    own, value = found.point.case, complex(found.eigenvalues[copies].mean())
    wanted = [parameters] if isinstance(parameters, str) else parameters
    knobs = _knobs(own, wanted, together)
    projection = _Projection(pencil(found.point), value, copies.size)
    rows, branches, skipped = [], {}, {}
    for label, names in knobs.items():
        try:
            sizes = {own[name] for name in names}
            slopes, rate = projection.slopes(names)
        except (CaseError, SolveError) as error:
            skipped[label] = str(error)
            continue
        slopes = slopes[np.argsort(-abs(slopes.real), kind="stable")]
        branches[label] = slopes * (1 / rate)
        percent = slopes[0] / 100 if any(sizes) else 0j
        turn = (value.conjugate() * percent).imag * value.imag / max(abs(value), MARGIN) ** 3
        size, slope = sizes.pop() if len(sizes) == 1 else np.nan, branches[label][0]
        numbers = (slope.real, slope.imag, percent.real, percent.imag, turn)
        rows.append((label, size, own.unit(names[0]), *numbers))
    if not rows:
        label, why = next(iter(skipped.items()))
        raise CaseError(f"there is no sensitivity to {label}: {why}")
    skipped |= dict.fromkeys(_valueless(own, wanted), "it has no value outside the FMU.")
    columns = ["real", "imag", "real_percent", "imag_percent", "damping_percent"]
    table = pd.DataFrame(rows, columns=["parameter", "value", "unit", *columns])
    table = table.iloc[np.argsort(-abs(table["real_percent"]).round(9), kind="stable")]
    table = table.set_index("parameter")
    return Sensitivity(found.point, value, copies.size, table, branches, skipped, found.warnings)


def _knobs(case: Case, wanted: Sequence[str], together: bool) -> dict[str, list[str]]:
    """The parameters that change together, by a label. A pattern passes over unfit ones."""
    live = {name for island in case.islands if island.reference for name in island.devices}
    idle = {n for n, d in case.devices.items() if not d.connected or (d.buses and n not in live)}
    groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for pattern in wanted:
        for owner, rest in case.targets(pattern):
            name = f"{owner}.{rest}"
            if case.is_real(name) and owner not in idle:
                kind = case.devices[owner].model.name if owner in case.devices else owner
                groups[kind if together else owner, rest][name] = None
            elif not patterns.is_pattern(pattern):
                raise CaseError(f"{name} is not a real parameter of a device in service.")
    if not groups:
        raise CaseError(f"no real parameter of a device in service matches {listing(wanted)}.")
    return {_label(case, list(names), rest): list(names) for (_, rest), names in groups.items()}


def _valueless(case: Case, wanted: Sequence[str]) -> list[str]:
    """The real parameters that a pattern misses, because only the FMU evaluates their defaults."""
    names = [
        case.plain(f"{device.name}.{device.model.settings.short(path)}")
        for device in case.devices.values()
        for path, parameter in device.model.parameters.items()
        if parameter.settable and parameter.role == "parameter" and not parameter.structural
        if device.connected and not parameter.shape and path not in device.design.values
    ]
    return [name for pattern in wanted for name in patterns.matching(pattern, names)]


def _label(case: Case, names: list[str], rest: str) -> str:
    owners = [name.removesuffix(f".{rest}") for name in names]
    pattern = f"{os.path.commonprefix(owners)}*.{rest}"  # noqa: RUF071
    if len(names) > 1 and set(case.parameter_names(pattern)) == set(names):
        return pattern
    return listing(names, 3)


class _Projection:
    """To first order, a change of J moves the copies of a mode by the eigenvalues of its projection
    on their eigenvectors."""

    def __init__(self, model: Pencil, value: complex, copies: int) -> None:
        self.model, self.value = model, value
        system = whole(model)
        right, left = system.eigenspace(value, copies)
        if copies > 1:
            coupling = left.T @ (system.J @ right) - value * np.eye(copies)
            if abs(coupling).max() > 1e-4 * (abs(value) + 1):
                raise SolveError(
                    f"The mode at {value:.5g} 1/s has no sensitivity: modes meet there, and part "
                    "as the root of a change. Draw a root locus instead."
                )
        self.right, self.left = np.zeros((2, model.layout.size, copies), complex)
        self.right[system.unknowns] = right * system.column_sizes[:, None]
        self.left[system.unknowns] = left / system.row_sizes[:, None]
        self.J = model.J
        self.trimmed = model.layout.trims
        rough = any(member.component.binary.numeric for member in model.layout.members)
        self.step = 1e-4 if rough else 1e-5

    def slopes(self, names: list[str]) -> tuple[Complexes, float]:
        """Of the copies, when the parameters grow by a share of themselves, or from zero by a share
        of one per unit; and the parameters' own slope, which is NaN if they differ."""
        case = self.model.point.case
        values = {name: case[name] for name in names}
        if any(name in self.trimmed for name in names):
            raise CaseError("the steady state trims it.")
        if None in values.values():
            raise CaseError("it has no value.")
        rates = values if any(values.values()) else dict.fromkeys(names, _base(case, names[0]))

        def moved(steps: int) -> Case:
            return case.with_values(
                {n: v + steps * self.step * rates[n] for n, v in values.items()}
            )

        stencil = {1: 0.5, -1: -0.5}
        for side in (1, -1):
            try:
                moved(-side)
            except CaseError:  # at the end of its range
                stencil = {side: 2.0 * side, 2 * side: -0.5 * side}
        changes = {steps: self._change(moved(steps), names) for steps in stencil}
        (a, first), (b, second) = changes.items()
        bend = abs(first / a - second / b).max()
        if bend > 0.1 * abs(first).max() + 1e-6 * (abs(self.value) + 1):
            raise CaseError("the mode does not follow it smoothly.")
        slope = (stencil[a] * first + stencil[b] * second) / self.step
        rate = set(rates.values())
        return np.asarray(np.linalg.eigvals(slope), complex), rate.pop() if len(
            rate
        ) == 1 else np.nan

    def _change(self, changed: Case, names: list[str]) -> Complexes:
        point, layout = self.model.point, self.model.layout
        for owner in {owner for name in names for owner, _ in changed.targets(name)}:
            if owner not in layout.position:
                continue
            old, new = (case.devices[owner].design for case in (point.case, changed))
            differ = [path for path, value in new.values.items() if value != old.values.get(path)]
            if any(new.model.parameters[path].structural for path in differ):
                raise CaseError("a change of it changes the states.")
            if set(differ) & set(layout.members[layout.position[owner]].component.export.frozen):
                raise CaseError("it is compiled into its FMU.")
        other = pencil(steady_state(changed, point))
        if other.layout.keys != layout.keys:
            raise CaseError("a change of it changes the states.")
        return np.asarray(self.left.T @ ((other.J - self.J) @ self.right))


def _base(case: Case, name: str) -> float:
    owner, rest = next(case.targets(name))
    own = case.devices[owner].design
    try:
        return own.base(parameters.find(own.model, rest))
    except CaseError:
        return 1.0
