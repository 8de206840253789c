"""Every stock dq model has a hand model, and a wrong sign on either side is named."""

import ast
import copy
import inspect
import textwrap
from pathlib import Path

import numpy as np
import pytest
from every_block import MACHINES, every_block
from networks import case_of
from plants import FORMING, plant

import pyharness as ph
from pyharness.analytic import measurements
from pyharness.analytic.blocks import (
    block,
    circuits,
    delay,
    following,
    inner_loops,
    limits,
    outer_controls,
    pll,
)
from pyharness.analytic.devices import (
    active_load,
    current_droop_inverter,
    current_source,
    droop_inverter,
    induction_motor,
    plant_inverter,
    secondary_control,
    synchronous_machine,
)
from pyharness.analytic.machines import exciters, governors, transfer
from pyharness.analytic.registry import hand_models
from pyharness.case.file.reader import bundled
from pyharness.compiler.model.sources import stock_classes
from pyharness.studies.crosscheck import devices as singly
from pyharness.studies.published import _machine_cases

EXAMPLES = Path(__file__).parents[2] / "examples"
PARTS = ["operating point", "device", "matrix", "eigenvalues", "response"]


def assert_agrees_throughout(check, parts=PARTS):
    assert check.agrees and not check.skipped, str(check)
    assert set(check.summary.index) >= set(parts)


@pytest.mark.parametrize("name", [*bundled(), *sorted(EXAMPLES.rglob("*.toml"))], ids=str)
def test_every_bundled_case_and_example_agrees(name):
    case = ph.load(name)
    case = case.with_values({f"{controller}.connected": False for controller in case.controllers})
    if not case.capabilities.phasors:
        with pytest.raises(ph.CaseError, match="phase quantities"):
            ph.crosscheck(case)
    else:  # With no state but the reference's angle, there are no eigenvalues and no response.
        parts = PARTS if len(ph.steady_state(case).states) > 1 else PARTS[:3]
        assert_agrees_throughout(ph.crosscheck(case), parts)


@pytest.mark.slow
@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_every_model_and_every_block_agrees(fidelity):
    case = every_block(fidelity)
    stock = {name for name in stock_classes().values() if ".Components." in name}
    stock |= {name for name in stock_classes().values() if name.endswith("Relay")}
    assert stock == {device.model.name for device in case.devices.values()}
    assert_agrees_throughout(ph.crosscheck(case))


def with_all_controls(seed):
    """A generated plant with a secondary control, and with random values in its inner loops."""
    made, rng = plant(seed), np.random.default_rng([seed, 1])
    forming = [name for name in made.inverters if made.devices[name]["control"] in FORMING]
    for name in made.inverters:
        made.devices[name] |= {"Fv": rng.uniform(0, 0.1), "Q0": f"{rng.uniform(-0.1, 0.1)} pu"}
    measured = str(rng.choice(forming))
    made.devices["secondary"] = {
        "model": "SecondaryControl",
        "VRef": 0.99 * made.buses[made.devices[measured]["bus"]],
        "Kif": 0.0 if "grid" in made.devices else rng.uniform(0.5, 3),
        "KiV": 0.0 if "grid" in made.devices else rng.uniform(0.5, 3),
        "Kpf": rng.uniform(0, 0.3),
        "KpV": rng.uniform(0, 0.3),
        "delay": rng.uniform(0.02, 0.2),
    }
    signals = {"secondary.w": f"{measured}.w", "secondary.V": f"{measured}.Vt"}
    signals |= {f"{name}.dw": "secondary.dw" for name in forming}
    signals[f"{measured}.dV"] = "secondary.dV"
    tables = {"system": made.system, "buses": made.buses, "devices": made.devices}
    return ph.from_dict(tables | {"signals": signals})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_random_plants_with_all_controls_agree(seed):
    assert_agrees_throughout(ph.crosscheck(with_all_controls(seed)))


@pytest.mark.parametrize(
    "values",
    [
        {"secondary.delay": 0, "secondary.Kpf": 0.5},
        {"secondary.KiV": 0, "secondary.KpV": 2},
        {"secondary.connected": False, "inv1.dV": 3},
        {"inv2.connected": False},
        {"system.node_resistance": 1000},
    ],
    ids=["no delay", "no integrator", "no control", "nothing measured", "node resistors"],
)
def test_the_forms_of_a_secondary_control_agree(values):
    case = ph.load(EXAMPLES / "controls" / "secondary.toml")
    assert_agrees_throughout(ph.crosscheck(case.with_values(values)))


@pytest.mark.parametrize("power", [1e3, 1, 1e-3, 1e-9])
def test_a_measured_voltage_that_lies_almost_on_the_d_axis_costs_no_digits(power):
    """Only inductors meet at its bus, and the signal's slope by vQ falls with the load."""
    case = ph.load(EXAMPLES / "controls" / "secondary.toml").without("load")
    case = case.with_devices({"load": {"model": "Load", "bus": "b1", "P": power}})
    check = ph.crosscheck(case.with_values({"secondary.KpV": 0.2}))
    assert check.agrees, str(check)


def test_islands_that_a_signal_joins_are_checked_as_one():
    case = ph.load(EXAMPLES / "controls" / "secondary.toml").with_values({"line.connected": False})
    check = ph.crosscheck(case)
    assert check.agrees and check.summary["compared"]["matrix"] == (2 * 12 + 10 - 2) ** 2
    assert [text.partition(" ")[0] for text in check.skipped] == ["response"]


def test_an_input_may_come_through_its_connector():
    devices = {"inv": {"model": "DroopInverter", "bus": "a", "use_dw_in": True, "dw_in": 0.5}}
    check = ph.crosscheck(case_of(devices | {"load": {"model": "Load", "bus": "a"}}))
    assert_agrees_throughout(check)


@pytest.mark.parametrize(
    ("values", "limit"),
    [({"load.P": "20 kW", "inv.Pmax": "30 kW"}, "Imax"), ({"inv.Vdc": "500 V"}, "modulation")],
)
def test_a_device_at_a_limit_is_unchecked_and_no_disagreement(values, limit):
    check = ph.crosscheck(ph.load(EXAMPLES / "controls" / "limits.toml").with_values(values))
    assert not check.agrees and not check.differences
    assert f"reached {limit}" in check.unchecked["inv"]


HAND_MODULES = (
    *(block, circuits, delay, inner_loops, limits, outer_controls, pll, measurements),
    *(active_load, current_droop_inverter, current_source, droop_inverter, plant_inverter),
    *(secondary_control, following),
    *(synchronous_machine, induction_motor, governors, exciters, transfer),
)
NO_EQUATIONS = ("__init__", "compose", "states", "limit_reached", "outside")


def flipped_signs(module):
    """Give each function of a module with one sign flipped, for each sign in turn."""
    owners = [c for c in vars(module).values() if getattr(c, "__module__", "") == module.__name__]
    members = [m for owner in owners for m in [owner, *getattr(owner, "__dict__", {}).values()]]
    for function in (getattr(member, "fget", member) for member in members):
        own = inspect.isfunction(function) and function.__code__.co_filename == module.__file__
        if not own or function.__name__ in NO_EQUATIONS:
            continue
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
        for k, node in enumerate(ast.walk(tree)):
            opposite = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.USub: ast.UAdd}
            if type(getattr(node, "op", None)) in opposite:
                wrong = copy.deepcopy(tree)
                list(ast.walk(wrong))[k].op = opposite[type(node.op)]()
                codes = compile(wrong, "flipped", "exec").co_consts
                code = next(code for code in codes if inspect.iscode(code))
                yield function, code, f"{function.__qualname__}: {ast.unparse(node)}"


def other_machines():
    """The forms that `every_block` lacks, off nominal speed, and also with their trims held."""
    machines = every_block("rms").without(*(every_block().devices.keys() - MACHINES.keys()))
    isochronous = {"diesel.R": 0, "gas.KC": 3, "gas.KD": 0.1, "gas.VRmax": 99, "gas.VAmax": 99}
    cases = [machines.with_values(isochronous | {"gas.P0": 6000}), machines]
    cases += [
        _machine_cases.case(name).with_values({"grid.f": 60.1})
        for name in ("genrou", "degov1_power", "ac1a")
    ]
    stalled = {"m": MACHINES["motor"] | {"T0": 20}, "grid": {"model": "Grid", "bus": "r"}}
    return [case_of(stalled), *cases] + [
        case.with_values(ph.steady_state(case).trims) for case in cases
    ]


@pytest.mark.slow
def test_the_other_forms_of_a_machine_agree():
    for case in other_machines():
        assert_agrees_throughout(ph.crosscheck(case))


@pytest.fixture(scope="module")
def observed():
    points = [ph.steady_state(every_block(fidelity)) for fidelity in ("emt", "rms")]
    held = {"secondary.Kif": 0, "secondary.KiV": 0}
    points.append(ph.steady_state(every_block(only=()).with_values(held)))
    points += map(ph.steady_state, other_machines())
    return [(singly.observe(point), hand_models(point.case)[0]) for point in points]


def disagrees(observed):
    for seen, models in observed:
        for name, model in models.items():
            if isinstance(model, block.Composite):
                found = singly.compare_matrices(seen[name], model, 1e-8)
                found += singly.compare_equilibrium(seen[name], model, 1e-8)
                if model.limit_reached(seen[name].terminals(model)) or any(c.failed for c in found):
                    return True
    return False


@pytest.mark.slow
@pytest.mark.parametrize("module", HAND_MODULES, ids=lambda module: module.__name__)
def test_every_flipped_sign_in_a_hand_block_is_named(observed, module, monkeypatch):
    assert not disagrees(observed)
    unseen, flips = [], 0
    for function, code, place in flipped_signs(module):
        with monkeypatch.context() as patch:
            patch.setattr(function, "__code__", code)
            try:
                unseen += [] if disagrees(observed) else [place]
                flips += 1
            except (TypeError, ValueError, IndexError):  # It was the sign of a count or of a list.
                pass
    assert flips and not unseen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "device", "place"),
    [
        ("Controls/DVOC", "+ k2*", "- k2*", "oscillator", ("E", "E")),
        ("Controls/PLL", "+ KpPll*error", "- KpPll*error", "machine", ("theta", "vfq")),
        ("Controls/Delay", "= x[k + 1]", "= -x[k + 1]", "secondary", ("speedLink.x[1]",)),
        ("Components/SecondaryControl", "Kif*(wRef - w)", "Kif*(w - wRef)", "secondary", ("xw",)),
    ],
    ids=lambda value: value if "/" in value else "",
)
def test_a_flipped_sign_in_modelica_is_named(edited_library, file, old, new, device, place):
    edited_library(file + ".mo", old, new)
    check = ph.crosscheck(every_block(only=[device]), max_states=0)
    named = [d for d in check.differences if (d.part, d.device) == ("device", device)]
    assert place in [(d.row, d.column)[: len(place)] for d in named]
    assert all(d.formula is not None for d in named)
