"""The Modelica library by itself, as OpenModelica sees it. Classes are found, not listed."""

import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from pyharness.compiler.model.sources import LIBRARY, Sources, library_folder
from pyharness.compiler.toolchain import omc

Node = dict[str, Any]
Run = dict[str, np.ndarray]
EXAMPLES = f"{LIBRARY}.Examples."
HARMLESS = (
    "outer (element 'system'|component system)"  # said of any component checked by itself
    "|alias variables with redundant start"  # said of devices at one bus, though their values agree
)


def ask(calls: list[str], folder: Path, source: str = "") -> list[omc.Reply]:
    """One omc's replies, with the library and the classes in `source` loaded."""
    loads = Sources.read().load_calls()
    if source:
        loads.append(f"String(loadString({omc.quote(source)}))")
    replies = omc.ask([*loads, *calls], folder, activated=True)
    assert replies[: len(loads)] == [omc.Reply("true", "")] * len(loads)
    return replies[len(loads) :]


def lineage(cls: Node) -> Iterator[Node]:
    yield cls
    for element in cls.get("elements", []):
        if isinstance(element.get("baseClass"), dict):
            yield from lineage(element["baseClass"])


def components(cls: Node) -> list[Node]:
    return [element for element in cls.get("elements", []) if element["$kind"] == "component"]


def annotation(element: Node) -> Node:
    """A slot's annotation follows its constraining class."""
    slot = element.get("prefixes", {}).get("replaceable")
    inner = slot.get("annotation", {}) if isinstance(slot, dict) else {}
    return {**element.get("annotation", {}), **inner}


def restriction(element: Node) -> str:
    return element["type"]["restriction"] if isinstance(element["type"], dict) else "type"


def is_concrete_model(cls: Node) -> bool:
    return cls["restriction"] in ("model", "block") and not cls.get("prefixes", {}).get("partial")


def is_example(cls: Node) -> bool:
    return is_concrete_model(cls) and cls["name"] == EXAMPLES + cls["name"].rpartition(".")[2]


def complaints(reply: omc.Reply) -> list[str]:
    messages = re.split(r"\n(?=\[|Error|Warning|Notification)", reply.messages)
    return [m for m in messages if re.search("Error|Warning", m) and not re.search(HARMLESS, m)]


def check(names: dict[str, bool], folder: Path, source: str = "") -> dict[str, list[str]]:
    """What is wrong with each class, given whether it must be balanced: omc only counts."""
    calls = ['String(setCommandLineOptions("--unitChecking"))']
    replies = ask([*calls, *(f"checkModel({name})" for name in names)], folder, source)[1:]
    faults = {}
    for name, reply in zip(names, replies, strict=True):
        found = complaints(reply)
        counts = re.search(r"(\d+) equation\(s\) and (\d+) variable", reply.value)
        balanced = counts and counts[1] == counts[2]
        if "completed successfully" not in reply.value or (names[name] and not balanced):
            found.append(reply.value)
        if found:
            faults[name] = found
    return faults


def simulate(names: list[str], folder: Path, source: str = "") -> dict[str, Run]:
    """Each model's variables, over the run that its experiment annotation asks for."""
    calls = [  # buildModel gives no string, so it follows an empty one
        call
        for name in names
        for call in (
            f'""; built := buildModel({name}, outputFormat = "csv", cflags = "-O0")',
            f'String(system("./{name}", "{name}.log"))',
        )
    ]
    replies = ask(calls, folder, source)
    runs = {}
    for name, built, ran in zip(names, replies[::2], replies[1::2], strict=True):
        assert complaints(built) == []
        log = (folder / f"{name}.log").read_text()
        assert ran.value == "0", log
        assert "warning" not in log, log
        header, *rows = (folder / f"{name}_res.csv").read_text().splitlines()
        columns = np.loadtxt(rows, delimiter=",").T
        runs[name] = dict(zip(re.findall('"(.*?)"', header), columns, strict=True))
    return runs


@pytest.fixture(scope="module")
def classes(tmp_path_factory: pytest.TempPathFactory) -> dict[str, Node]:
    folder = tmp_path_factory.mktemp("classes")
    listing = f"getClassNames({LIBRARY}, recursive = true, qualified = true)"
    names = ask([f'sum(typeNameString(name) + " " for name in {listing})'], folder)[0].value.split()
    replies = ask([f"getModelInstance({name})" for name in names], folder)
    return {name: json.loads(reply.value) for name, reply in zip(names, replies, strict=True)}


@pytest.fixture(scope="module")
def runs(classes: dict[str, Node], tmp_path_factory: pytest.TempPathFactory) -> dict[str, Run]:
    names = [name for name, cls in classes.items() if is_example(cls)]
    return simulate(names, tmp_path_factory.mktemp("examples"))


@pytest.mark.slow
def test_every_file_is_a_class_that_omc_finds(classes):
    root = library_folder()
    files = {".".join(f.relative_to(root.parent).with_suffix("").parts) for f in root.rglob("*.mo")}
    assert {name.removesuffix(".package") for name in files} <= set(classes)


@pytest.mark.slow
def test_every_class_is_valid_and_balanced_with_no_unit_warning(classes, tmp_path):
    """omc's unit check passes over array equations, and those with a quantity in var."""
    assert check({name: is_concrete_model(cls) for name, cls in classes.items()}, tmp_path) == {}


def test_the_check_notices_a_wrong_unit_and_a_missing_equation(tmp_path):
    source = """
        model WrongUnit Real v(unit = "V") = 1; Real i(unit = "A"); equation i = v; end WrongUnit;
        model Short extends Microgrid.Interfaces.OnePort; equation v[1] = 0; end Short;
    """
    faults = check({"WrongUnit": True, "Short": True}, tmp_path, source)
    assert "unit" in faults["WrongUnit"][0]
    assert "equation(s)" in faults["Short"][0]


def test_no_annotation_has_an_error(classes):
    assert [name for name, cls in classes.items() if "$error" in json.dumps(cls)] == []


def test_every_class_but_types_and_base_classes_has_an_icon(classes):
    assert not [
        name
        for name, cls in classes.items()
        if cls["restriction"] != "type"
        and not cls.get("prefixes", {}).get("partial")
        and not any(annotation(base).get("Icon", {}).get("graphics") for base in lineage(cls))
    ]


def test_every_model_and_package_has_a_description_and_documentation(classes):
    assert not [
        name
        for name, cls in classes.items()
        if (is_concrete_model(cls) or cls["restriction"] == "package")
        and not cls.get("prefixes", {}).get("partial")
        and not (cls.get("comment") and annotation(cls).get("Documentation", {}).get("info"))
    ]


def test_links_in_the_documentation_lead_to_classes(classes):
    links = set(re.findall(r"modelica://([\w.]+)", json.dumps(list(classes.values()))))
    assert links
    assert links <= set(classes)


def test_the_guides_component_is_valid(classes, tmp_path):
    page = annotation(classes[f"{LIBRARY}.UsersGuide.WritingAComponent"])["Documentation"]["info"]
    source = re.findall(r"model Reactor.*end Reactor;", html.unescape(page), re.DOTALL)[0]
    assert check({"Reactor": True}, tmp_path, source) == {}


def test_every_public_real_parameter_has_a_unit_and_a_description(classes):
    faults, seen = [], 0
    for name, cls in classes.items():
        for element in components(cls):
            prefixes = element.get("prefixes", {})
            if prefixes.get("variability") != "parameter" or not prefixes.get("public", True):
                continue
            types = lineage(element["type"]) if isinstance(element["type"], dict) else []
            layers = [element, *(base for kind in types for base in kind.get("elements", []))]
            if any("Real" in (layer.get("type"), layer.get("baseClass")) for layer in layers):
                seen += 1
                has_unit = any("unit" in layer.get("modifiers", {}) for layer in layers)
                if not (has_unit and element.get("comment")):
                    faults.append(f"{name}.{element['name']}")
    assert seen
    assert faults == []


def test_connectors_parts_and_connections_are_drawn(classes):
    faults = []
    for name, cls in classes.items():
        wires = cls.get("connections", [])
        faults += [f"{name}: a connection" for wire in wires if "Line" not in annotation(wire)]
        faults += [
            f"{name}.{element['name']}"
            for element in components(cls)
            if restriction(element) in ("connector", "model", "block")
            and (element["name"] != "system" or is_example(cls))
            and "Placement" not in annotation(element)
        ]
    assert faults == []


def test_every_slot_offers_its_choices(classes):
    slots = {
        f"{name}.{element['name']}": annotation(element).get("choicesAllMatching")
        for name, cls in classes.items()
        for element in components(cls)
        if element.get("prefixes", {}).get("replaceable")
    }
    assert slots
    assert [name for name, offers in slots.items() if not offers] == []


@pytest.mark.slow
def test_every_example_runs_to_its_stop_time(classes, runs):
    assert runs
    for name, run in runs.items():
        stop = annotation(classes[name])["experiment"]["StopTime"]
        assert run["time"][-1] == pytest.approx(stop), name
        assert np.isfinite(list(run.values())).all(), name


@pytest.mark.slow
def test_three_inverters_start_and_stay_in_their_steady_state(runs):
    run = runs[EXAMPLES + "ThreeInverters"]
    assert run["inv1.delta"] == pytest.approx(0, abs=1e-9)
    for k in (1, 2, 3):
        assert run[f"inv{k}.control.P"][0] == pytest.approx(4493, abs=1)
        assert np.ptp(run[f"inv{k}.control.P"]) < 0.01


@pytest.mark.slow
def test_equal_droop_gains_share_a_load_step_equally(runs):
    powers = [runs[EXAMPLES + "LoadStep"][f"inv{k}.control.P"] for k in (1, 2, 3)]
    assert [power[-1] - power[0] for power in powers] == pytest.approx([1258] * 3, abs=5)


@pytest.mark.slow
def test_beside_a_grid_an_inverter_returns_to_its_set_power(runs):
    power = runs[EXAMPLES + "GridConnected"]["inv1.control.P"]
    assert power[[0, -1]] == pytest.approx(5000, abs=2)
    assert power.max() > 5200


@pytest.mark.slow
def test_a_genset_starts_at_rest_and_settles_on_its_droop(runs):
    run = runs[EXAMPLES + "Genset"]
    assert np.ptp(run["gen1.speed"][run["time"] < 0.5]) < 1e-7
    assert run["motor1.speed"][0] == pytest.approx(0.99, abs=0.005)
    fall, rise = (run[name][-1] - run[name][0] for name in ("gen1.speed", "gen1.Te"))
    assert rise > 0.19 and fall == pytest.approx(-0.05 * rise, rel=1e-3)


@pytest.mark.slow
def test_a_control_without_initial_equations_runs_in_a_steady_start(tmp_path):
    source = """
        model Plain
          extends Microgrid.Interfaces.OuterControl;
          Real P(start = 0, fixed = true);
        equation
          der(P) = 31.41*(p - P);
          w = system.omegaNominal - 9.4e-5*P;
          voRef = {voltage, 0};
        end Plain;
        model Mixed
          extends Microgrid.Examples.ThreeInverters(inv2(redeclare Plain control));
          annotation(experiment(StopTime = 2, Tolerance = 1e-8));
        end Mixed;
    """
    run = simulate(["Mixed"], tmp_path, source)["Mixed"]
    assert run["inv2.control.P"][0] == 0
    assert run["inv2.control.P"][-1] == pytest.approx(run["inv1.control.P"][-1], rel=1e-3)
