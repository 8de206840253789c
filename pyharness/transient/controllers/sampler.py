"""The clocks and the signals of a run's controllers."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.controller import Controller
from pyharness.case.controller_targets import Target, check_units, targets
from pyharness.dae import variables
from pyharness.dae.network import Network
from pyharness.dae.variables import Probe, Reading
from pyharness.errors import CaseError, SolveError, entry
from pyharness.fmu.instance import Settings
from pyharness.fmu.shared_library import Scalar
from pyharness.transient.controllers import programs

TOGETHER = 1e-9
"""Instants that are closer than this, in seconds, are one."""
_TYPES: dict[str, Callable[[float], Any]] = {"Integer": int, "Boolean": bool}


class _Loop:
    """One controller in one run."""

    program: programs.Program

    def __init__(self, case: Case, controller: Controller, start: float) -> None:
        self.controller = controller
        self.count = math.ceil((start - TOGETHER) / controller.period)
        self.next_time = self.time_of(self.count)
        self.on_the_way: deque[tuple[float, dict[str, float]]] = deque()
        with entry(f"controllers.{controller.name}"):
            self.targets = list(targets(case, controller))
            with entry("reads"):
                self.sources = {name: self._source(case, name) for name in controller.reads}
        self.inputs: dict[str, Any] = dict.fromkeys(controller.reads, math.nan)

    def time_of(self, count: int) -> float:
        return round(count * self.controller.period, 13)  # as the output times are

    def _source(self, case: Case, name: str) -> tuple[Reading, Callable[[float], Any]]:
        reading = variables.find(case, self.controller.reads[name])[0]
        given = ""
        if reading.owner in case.controllers:
            given = case.controllers[reading.owner].signal(reading.path)[0]
        elif reading.owner in case.devices:
            given = case.devices[reading.owner].model.variables[reading.path].type
        taken, unit = self.controller.signal(name)
        if taken in _TYPES and given == "Real":
            raise CaseError(f"the input {name} is {taken}, but {reading.name} is Real.")
        check_units(reading.name, reading.unit, f"the input {name}", unit)
        return reading, _TYPES.get(taken or given, float)


class Sampler:
    """Controllers sample at the multiples of their periods, from `start` on.

    At one instant, delayed outputs arrive first. Then the controllers that are due run in the order
    of the case. Each sees the network as it was just before, and the outputs that have arrived.
    """

    def __init__(self, case: Case, start: float, tolerance: float, stack: ExitStack) -> None:
        self._loops = [_Loop(case, controller, start) for controller in case.sampled]
        for loop in self._loops:
            started = programs.started(loop.controller, loop.next_time, tolerance)
            loop.program = stack.enter_context(started)
        sources = (reading for loop in self._loops for reading, _ in loop.sources.values())
        self._readings = [r for r in dict.fromkeys(sources) if r.owner not in case.controllers]
        self.outputs: dict[tuple[str, str], float] = {}
        """Those that have arrived, by controller and name."""
        self.written: dict[Target, Any] = {}
        self.next_time = min((loop.next_time for loop in self._loops), default=math.inf)

    def attach(self, network: Network) -> None:
        self._network, self._probe = network, Probe(network, self._readings)
        network.outputs = self.outputs
        self._inputs: dict[int, dict[Target, Scalar]] = {}
        for target in (target for loop in self._loops for target in loop.targets if target.held):
            if (k := network.layout.position.get(target.device)) is not None:
                component = network.layout.members[k].component
                scalar = component.scalar(target.path) if component.model.foreign else None
                scalar = scalar or Scalar(component.input_reference(target.path), "Real")
                self._inputs.setdefault(k, {})[target] = scalar

    def sample(self, t: float, z: Floats) -> list[tuple[str, Target]]:
        """Do what is due. Gives what it changes in `written`, each with its controller's name."""
        changed: dict[Target, str] = {}
        while self.next_time <= t + TOGETHER:
            now, seen = self.next_time + TOGETHER, None
            for loop in self._loops:
                self._arrive(loop, now, changed)
            for loop in self._loops:
                if loop.next_time <= now:
                    seen = seen or dict(
                        zip(self._readings, self._probe.at(t, z).tolist(), strict=True)
                    )
                    self._call(loop, seen)
                    self._arrive(loop, now, changed)
            self.next_time = min(
                min(loop.next_time, loop.on_the_way[0][0] if loop.on_the_way else math.inf)
                for loop in self._loops
            )
        return [(name, target) for target, name in changed.items()]

    def hold(self, t: float) -> None:
        """Give the instances the real inputs. A change of a device's values takes them away."""
        for k, inputs in self._inputs.items():
            held = self._network.instances[k]
            values = {s: self.written[i] for i, s in inputs.items() if i in self.written}
            if held.binary.remembers:  # it may be initialized again, from its settings
                given = held.given
                held.change(
                    Settings(given.parameters, tuple((dict(given.inputs) | values).items())), t
                )
            else:
                held.fmu.setReal([scalar.reference for scalar in values], list(values.values()))

    def _call(self, loop: _Loop, seen: dict[Reading, float]) -> None:
        for name, (reading, kind) in loop.sources.items():
            value = seen.get(reading)
            if value is None:
                value = self.outputs.get((reading.owner, reading.path), math.nan)
            if value == value:  # where a variable has none, the input keeps its last
                loop.inputs[name] = kind(value)
        now, loop.count = loop.next_time, loop.count + 1
        loop.next_time = loop.time_of(loop.count)
        given = loop.program(now, loop.next_time, dict(loop.inputs))
        if outputs := programs.outputs_of(loop.controller, now, given):
            loop.on_the_way.append((round(now + loop.controller.delay, 13), outputs))

    def _arrive(self, loop: _Loop, now: float, changed: dict[Target, str]) -> None:
        name = loop.controller.name
        while loop.on_the_way and loop.on_the_way[0][0] <= now:
            time, outputs = loop.on_the_way.popleft()
            for output, value in outputs.items():
                self.outputs[name, output] = value
            for target in loop.targets:
                value = outputs[target.output]
                if target.type != "Real":
                    value, exact = _TYPES[target.type](value), value
                    if value != exact:
                        raise SolveError(
                            f"At {time:.9g} s the controller {name} gave {target.output} = "
                            f"{exact:g}, but {target.name} is {target.type}."
                        )
                if self.written.get(target) != value:
                    self.written[target], changed[target] = value, name
