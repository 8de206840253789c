"""The matrices of one inverter in Pogaku, Prodanović and Green (2007), eq 10 to 45, as formulas."""

import sympy as sp

STATES = "delta P Q phid phiq gammad gammaq ild ilq vod voq iod ioq".split()  # noqa: SIM905


def inverter(misprint=False):
    """With `misprint`, row 3 of BP has the sign that eq 11 prints."""
    delta, _, _, _, _, _, _, ild, ilq, vod, voq, iod, ioq = sp.symbols(STATES)
    mp, nq, wc, wn, Kpv, Kiv, F, Kpc, Kic = sp.symbols("mp nq wc wn Kpv Kiv F Kpc Kic")
    Lf, rf, Cf, Lc, rc, w0, vD, vQ = sp.symbols("Lf rf Cf Lc rc omega port.vD port.vQ")
    M, zeros, c, s = sp.Matrix, sp.zeros, sp.cos(delta), sp.sin(delta)
    row, stack, I2, O2, J = M.hstack, M.vstack, sp.eye(2), zeros(2), M([[0, -1], [1, 0]])

    AP = M([[0, -mp, 0], [0, -wc, 0], [0, 0, -wc]])
    BP = wc * M([[0] * 6, [0, 0, iod, ioq, vod, voq], [0, 0, -ioq, iod, voq, -vod]])
    BP[2, :] *= -1 if misprint else 1
    CPw, CPv = M([[0, -mp, 0]]), M([[0, 0, -nq], [0, 0, 0]])
    BV2, CV, DV1, DV2 = (
        row(O2, -I2, O2),
        Kiv * I2,
        Kpv * I2,
        row(O2, wn * Cf * J - Kpv * I2, F * I2),
    )
    BC2, CC, DC1, DC2 = row(-I2, O2, O2), Kic * I2, Kpc * I2, row(wn * Lf * J - Kpc * I2, O2, O2)
    ALCL = stack(
        row(-rf / Lf * I2 - w0 * J, -I2 / Lf, O2),
        row(I2 / Cf, -w0 * J, -I2 / Cf),
        row(O2, I2 / Lc, -rc / Lc * I2 - w0 * J),
    )
    B1, B2 = stack(I2 / Lf, O2, O2), stack(O2, O2, -I2 / Lc)
    B3 = M([ilq, -ild, voq, -vod, ioq, -iod])
    TS, TC = M([[c, -s], [s, c]]), M([-iod * s - ioq * c, iod * c - ioq * s])
    TV = M([-vD * s + vQ * c, -vD * c - vQ * s])

    from_power = B1 * DC1 * DV1 * CPv + B2 * row(TV, O2) + B3 * CPw
    A = stack(
        row(AP, zeros(3, 4), BP),
        row(CPv, O2, O2, BV2),
        row(DV1 * CPv, CV, O2, DV2 + BC2),
        row(from_power, B1 * DC1 * CV, B1 * CC, ALCL + B1 * (DC1 * DV2 + DC2)),
    )
    B = row(stack(zeros(7, 2), B2 * TS.T), -sp.eye(13, 1))
    # The paper's current leaves the inverter, and a port's enters it.
    C = stack(-row(TC, zeros(2, 10), TS), row(CPw, zeros(1, 10)))
    return {"states": STATES, "A": A, "B": B, "C": C, "D": zeros(3, 3)}
