"""Find two misprints in a paper, by giving its matrices to the cross-check as they are printed.

The paper is Pogaku, Prodanović and Green, "Modeling, Analysis and Testing of Autonomous Operation
of an Inverter-Based Microgrid", IEEE Transactions on Power Electronics 22(2), 2007.

1. Eq 11 has the wrong sign of Q for a frame in which q leads d.
2. Eq 50 puts the terms of the common frequency on the diagonal, not in the first block column.

Run it with `python examples/misprints.py`.
"""

from functools import partial

import numpy as np
from scipy.linalg import block_diag

import pyharness as ph

STATES = ["delta", "P", "Q", "phid", "phiq", "gammad", "gammaq"]
STATES += ["ild", "ilq", "vod", "voq", "iod", "ioq"]
I2, O2, J = np.eye(2), np.zeros((2, 2)), np.array([[0, -1], [1, 0]])


def inverter(p, x, misprint=True):
    """One inverter, from its parameters p and its operating point x."""
    Ild, Ilq, Vod, Voq, Iod, Ioq = (x[name] for name in STATES[7:])
    Lf, Cf, Lc, w0 = p["Lf"], p["Cf"], p["Lc"], x["omega"]
    TS = np.cos(x["delta"]) * I2 + np.sin(x["delta"]) * J
    TC = TS @ J @ [[Iod], [Ioq]]
    TV = -J @ TS.T @ [[x["port.vD"]], [x["port.vQ"]]]

    AP = np.array([[0, -p["mp"], 0], [0, -p["wc"], 0], [0, 0, -p["wc"]]])
    BP = p["wc"] * np.array([[0] * 6, [0, 0, Iod, Ioq, Vod, Voq], [0, 0, Ioq, -Iod, -Voq, Vod]])
    if not misprint:
        BP[2] *= -1
    CPw, CPv = np.array([[0, -p["mp"], 0]]), np.array([[0, 0, -p["nq"]], [0, 0, 0]])
    BV2, CV, DV1 = np.hstack([O2, -I2, O2]), p["Kiv"] * I2, p["Kpv"] * I2
    DV2 = np.hstack([O2, -DV1 + p["wn"] * Cf * J, p["F"] * I2])
    BC2, CC, DC1 = np.hstack([-I2, O2, O2]), p["Kic"] * I2, p["Kpc"] * I2
    DC2 = np.hstack([-DC1 + p["wn"] * Lf * J, O2, O2])
    ALCL = np.block(
        [
            [-p["rf"] / Lf * I2 - w0 * J, -I2 / Lf, O2],
            [I2 / Cf, -w0 * J, -I2 / Cf],
            [O2, I2 / Lc, -p["rc"] / Lc * I2 - w0 * J],
        ]
    )
    B1, B2 = np.vstack([I2 / Lf, O2, O2]), np.vstack([O2, O2, -I2 / Lc])
    B3 = np.array([[Ilq, -Ild, Voq, -Vod, Ioq, -Iod]]).T

    from_power = B1 @ DC1 @ DV1 @ CPv + B2 @ np.hstack([TV, O2]) + B3 @ CPw
    A = np.block(
        [
            [AP, np.zeros((3, 4)), BP],
            [CPv, O2, O2, BV2],
            [DV1 @ CPv, CV, O2, DV2 + BC2],
            [from_power, B1 @ DC1 @ CV, B1 @ CC, ALCL + B1 @ (DC1 @ DV2 + DC2)],
        ]
    )
    B = np.hstack([np.vstack([np.zeros((7, 2)), B2 @ TS.T]), -np.eye(13, 1)])
    # The paper's current leaves the inverter, and a port's enters it.
    C = np.block([[-TC, np.zeros((2, 10)), -TS], [CPw, np.zeros((1, 10))]])
    return {"states": STATES, "A": A, "B": B, "C": C, "D": np.zeros((3, 3))}


def microgrid(case, point, misprints=(11, 50)):
    """The whole system: inverters, lines and resistive loads, joined by the node resistors."""
    w0, buses = 2 * np.pi * point.frequency, list(case.buses)
    pick = dict(zip(buses, np.split(np.eye(2 * len(buses)), len(buses)), strict=True))
    conductance = dict.fromkeys(buses, 1 / case["system.node_resistance"])
    states, blocks, Cw = [], [], []  # a block is A, and its links to voltages, currents and speed
    for name, device in case.devices.items():
        bus = device.buses[0]
        if name.startswith("inv"):
            x = {state: point[f"{name}.{state}"] for state in STATES}
            x |= {"omega": w0, "port.vD": point[f"{bus}.vD"], "port.vQ": point[f"{bus}.vQ"]}
            own = inverter(device.parameters, x, 11 in misprints)
            A, B, C = own["A"], own["B"], own["C"]
            if 50 in misprints:
                A = A + B[:, 2:] @ C[2:]
            Bw = B[:, 2:] * (50 not in misprints)
            blocks.append((A, B[:, :2] @ pick[bus], -pick[bus].T @ C[:2], Bw))
            Cw.append(C[2:])
            states += [f"{name}.{state}" for state in STATES]
        elif name.startswith("line"):
            R, L, E = device["R"], device["L"], pick[bus] - pick[device.buses[1]]
            Bw = [[point[f"{name}.iQ"]], [-point[f"{name}.iD"]]]
            blocks.append((-R / L * I2 - w0 * J, E / L, -E.T, Bw))
            states += [f"{name}.iD", f"{name}.iQ"]
        elif device.connected:
            conductance[bus] += 1 / device["R"]
    A, Bv, M, Bw = zip(*blocks, strict=True)
    RN = block_diag(*(I2 / conductance[bus] for bus in buses))
    Ccom = Cw[0] @ np.eye(13, len(states))
    Amg = block_diag(*A) + np.vstack(Bv) @ RN @ np.hstack(M) + np.vstack(Bw) @ Ccom
    return {"states": states, "A": Amg}


if __name__ == "__main__":
    point = ph.steady_state(ph.load("three-inverters"))
    for title, matrices in {
        "One inverter, as printed": {"inv1": inverter},
        "The microgrid, as printed": {"system": microgrid},
        "The microgrid, corrected": {"system": partial(microgrid, misprints=())},
    }.items():
        check = ph.crosscheck(point, matrices)
        wrong = [difference for difference in check.differences if difference.matrix]
        print(f"{title}: {len(wrong)} wrong entries", *wrong, sep="\n  ")
