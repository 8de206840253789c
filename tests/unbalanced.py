"""Unbalanced cases for tests: that of the reference data, and small feeders."""

import json
from pathlib import Path

import numpy as np
from networks import case_of

REFERENCE = json.loads((Path(__file__).parent / "data" / "unbalanced.json").read_text())
TURN = np.exp(2j * np.pi / 3)
FROM_SEQUENCES = np.array([[1, 1, 1], [1, TURN**2, TURN], [1, TURN, TURN**2]])


def in_phases(devices, scenarios=None, **system):
    return case_of(devices, scenarios, fidelity="abc", **system)


def branch(model, start, end, **values):
    return {"model": model, "from": start, "to": end} | values


def reference_case(with_abc_models=False):
    """Either of three-phase forms, or of `Abc` models that the dq inverters share buses with."""
    devices = {f"inv{k}": {"model": "DroopInverter", "bus": f"b{k}"} for k in (1, 2, 3)}
    for k, line in enumerate(REFERENCE["lines"]):
        ends, (R, Rn, _), (L, Ln, _) = (line["from"], line["to"]), line["R"][0], line["L"][0]
        if with_abc_models:
            devices[f"line{k}"] = branch("AbcLine", *ends, R=R - Rn, Rn=Rn, L=L - Ln, Ln=Ln)
        else:
            devices[f"line{k}"] = branch("Line", *ends, Rmatrix=line["R"], Lmatrix=line["L"])
    for bus, ohms in REFERENCE["load_ohms_phase_to_neutral"].items():
        if with_abc_models:
            by_phase = dict(zip(("Ra", "Rb", "Rc"), ohms, strict=True))
            devices[f"load_{bus}"] = {"model": "AbcLoad", "bus": bus} | by_phase
        else:
            for phase, R in zip("abc", ohms, strict=True):
                devices[f"load_{bus}{phase}"] = {
                    "model": "Load",
                    "bus": bus,
                    "R": R,
                    "phases": phase,
                }
    return (case_of if with_abc_models else in_phases)(devices, voltage=381.05)


def phase_voltages(point, bus):
    return np.array([point[f"{bus}.V{phase}"] for phase in "abc"])
