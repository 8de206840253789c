"""The cross-check with users' own matrices."""

import io
import pickle
import runpy
import struct
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import case_of
from scipy import sparse
from scipy.io import savemat

import pyharness as ph
from pyharness.analytic import registry

EXAMPLE = Path(__file__).parents[2] / "examples" / "misprints.py"
PAPER = runpy.run_path(str(EXAMPLE))
WRONG_Q = {(f"inv{k}.Q", f"inv{k}.{x}") for k in (1, 2, 3) for x in ("vod", "voq", "ioq")}
WRONG_SPEED = {(f"inv{k}.delta", f"inv{j}.P") for k in (2, 3) for j in (1, k)}


@pytest.fixture(scope="module")
def point(three_inverters):
    return ph.steady_state(three_inverters)


@pytest.fixture(scope="module")
def right(point):
    return PAPER["microgrid"](point.case, point, misprints=())


@pytest.fixture(scope="module")
def printed(point):
    """As the paper has it, with the states shuffled."""
    own = PAPER["microgrid"](point.case, point)
    order = np.random.default_rng(0).permutation(43)
    return {"states": np.array(own["states"])[order], "A": own["A"][np.ix_(order, order)]}


def wrong_entries(check):
    return {(d.row, d.column) for d in check.differences if d.matrix}


def line(p, x):
    R, L, w = p["R"], p["L"], x["omega"]
    return {"states": ["iQ", "iD"], "A": [[-R / L, -w], [w, -R / L]]}


def test_the_example_names_exactly_the_entries_of_the_errata(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    named = [text.partition("A[")[2].partition("]")[0] for text in lines if "matrix, " in text]
    assert sorted(named) == sorted(map(", ".join, WRONG_Q | WRONG_SPEED))
    assert lines[0] == "One inverter, as printed: 3 wrong entries"
    assert lines[-1] == "The microgrid, corrected: 0 wrong entries"


@pytest.mark.parametrize(
    ("misprints", "wrong", "growth"),
    [((11,), WRONG_Q, 33.5), ((50,), WRONG_SPEED, 0), ((11, 50), WRONG_Q | WRONG_SPEED, 19.8)],
)
def test_each_misprint_has_its_own_entries_and_eigenvalue(point, misprints, wrong, growth):
    check = ph.crosscheck(point, {"system": partial(PAPER["microgrid"], misprints=misprints)})
    assert wrong_entries(check) == wrong
    assert check.summary["differ"]["eigenvalues"] > 0
    assert check._found.spectra[0][1].real.max() == pytest.approx(growth, abs=0.05)


def test_a_function_serves_every_device_of_a_pattern(point):
    check = ph.crosscheck(point, {"inv*": PAPER["inverter"]})
    assert {(f"{d.device}.{d.row}", f"{d.device}.{d.column}") for d in check.differences} == WRONG_Q
    check = ph.crosscheck(point, {"inv*": partial(PAPER["inverter"], misprint=False)})
    assert check.agrees and not check.skipped


def test_what_is_not_given_is_said_to_be_skipped(point):
    check = ph.crosscheck(point, {"line*": line})
    assert check.agrees
    assert check.skipped == ("B, C, D of line1, line2: not in your matrices.",)


def test_inputs_and_outputs_go_by_name(point):
    def some(p, x):
        B = [[-x["iD"], 0], [x["iQ"], 1 / p["L"]]]  # the last has the wrong sign
        named = {"inputs": ["omega", "port_to.vD"], "outputs": "line1.port_to.iD"}
        return line(p, x) | named | {"B": B, "C": [0, -1]}

    check = ph.crosscheck(point, {"line1": some})
    assert [d[:5] for d in check.differences] == [("device", "line1", "B", "iD", "port_to.vD")]
    assert check.skipped[0].startswith("part of B, part of C, D of line1")


def test_your_matrices_check_a_device_that_has_no_hand_model(point, monkeypatch):
    kinds = [kind for kind in registry._kinds() if not kind.modelica.endswith(".Line")]
    monkeypatch.setattr(registry, "_kinds", lambda: kinds)
    assert list(ph.crosscheck(point, {"line1": line}).unchecked) == ["line2"]
    assert ph.crosscheck(point, {"line*": line}).agrees


def test_a_table_may_order_its_rows_and_columns_differently(point, right):
    table = pd.DataFrame(right["A"], right["states"], right["states"])
    assert ph.crosscheck(point, {"system": table.iloc[::-1]}).agrees
    assert ph.crosscheck(point, {"system": table.iloc[1:, 1:]}).agrees  # without inv1.delta
    assert not ph.crosscheck(point, {"system": table.T}).agrees


def test_rounded_matrices_need_a_wider_tolerance(point, right):
    single = right | {"A": right["A"].astype(np.float32)}
    assert not ph.crosscheck(point, {"system": single}).agrees
    assert ph.crosscheck(point, {"system": single}, tolerance=1e-3).agrees


@pytest.fixture(scope="module")
def series():
    """A grid, a line and a load in series: one current, 0.1 + 10 ohm and 1 + 9 mH."""
    return case_of(
        {
            "grid": {"model": "Grid", "bus": "a"},
            "line": {"model": "Line", "from": "b", "to": "a", "R": 0.1, "L": 1e-3},
            "load": {"model": "Load", "bus": "b", "R": 10, "L": 9e-3},
        }
    )


@pytest.mark.parametrize(("device", "sign"), [("line", -1), ("load", 1)])
def test_any_independent_states_will_do(series, device, sign):
    own = {
        "states": [f"{device}.iD", f"{device}.iQ"],
        "inputs": ["grid.V"],
        "outputs": ["load.iQ"],
        "A": [[-1010, 100 * np.pi], [-100 * np.pi, -1010]],
        "B": [sign * 100, 0],
        "C": [0, sign],
        "D": 0,
    }
    assert ph.crosscheck(series, {"system": own}).agrees
    check = ph.crosscheck(series, {"system": own | {"B": [-sign * 100, 0]}})
    assert wrong_entries(check) == {(f"{device}.iD", "grid.V")}


@pytest.mark.parametrize(
    "states", [["line.iD", "load.iD"], ["line.iD", "line.iQ", "load.iD", "load.iQ"]]
)
def test_states_that_the_network_ties_are_refused(series, states):
    with pytest.raises(ph.CaseError, match="not independent"):
        ph.crosscheck(series, {"system": {"states": states, "A": np.eye(len(states))}})


def cells(own):
    return own | {"states": own["states"].astype(object)}


def matlab_string(name):
    """A variable as MATLAB stores a string array: of the opaque class, 17."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    texts = (element(1, text) for text in (name, b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + b"".join(texts) + element(14, b""))


SAVERS = {
    "workspace.mat": lambda file, own: (savemat(file, own), file.write(matlab_string(b"title"))),
    "plain.npz": lambda file, own: np.savez(file, **own),
    "bytes.NPZ": lambda file, own: np.savez_compressed(
        file, A=np.asfortranarray(own["A"], ">c16"), states=own["states"].astype("S"), x=[{}]
    ),
    "chars.mat": lambda file, own: savemat(file, own, format="4"),
    "cells.mat": lambda file, own: savemat(
        file,
        cells(own) | {"A": sparse.csc_array(own["A"]), "B": [], "more": {"x": 1}},
        do_compression=True,
        oned_as="column",
    ),
}


@pytest.mark.parametrize("name", SAVERS)
def test_files_in_any_state_order_give_the_same_entries(point, printed, tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        SAVERS[name](file, printed)
    assert wrong_entries(ph.crosscheck(point, {"system": tmp_path / name})) == WRONG_Q | WRONG_SPEED


GOOD = {"states": ["iD", "iQ"], "A": np.eye(2)}


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"states": ["iD", "iQ"], "a": np.eye(2)}, 'no "A". Did you mean "a"'),
        (GOOD | {"states": ["iD", "iq"]}, 'no state "iq". Did you mean "iQ"'),
        (GOOD | {"states": ["iD", "iD"]}, '"iD" more than once'),
        (GOOD | {"states": ["line1.iD", "iD"]}, "lack iQ"),
        (GOOD | {"states": [1, 2]}, "list of names"),
        (GOOD | {"A": np.eye(3)}, "A: it is 3 × 3, but must be 2 × 2"),
        (GOOD | {"A": [[1, 2], [3]]}, "not a matrix of numbers"),
        (GOOD | {"A": [["1", "2"], ["3", "4"]]}, "not a matrix of numbers"),
        (GOOD | {"A": 1j * np.eye(2)}, "complex"),
        (GOOD | {"A": [[1, np.nan], [0, 1]]}, r"\[iD, iQ\] is nan"),
        (GOOD | {"B": np.eye(2)}, "B: it is 2 × 2, but must be 2 × 5"),
        (GOOD | {"B": [1, 1], "inputs": ["omgea"]}, 'Did you mean "omega"'),
        (lambda p, x: np.eye(2), "not ndarray"),
    ],
)
def test_bad_matrices_are_refused_with_the_cause(point, own, message):
    with pytest.raises(ph.CaseError, match=f"the matrices for line1.*{message}"):
        ph.crosscheck(point, {"line1": own})


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"lin1": GOOD}, 'Did you mean "line1"'),
        ({"extra": GOOD}, "out of service"),
        ({"line*": GOOD, "line1": GOOD}, "more than once"),
        ({"load1": {"states": [], "A": []}}, "give its D"),
        ({"system": {"states": ["inv1.P"], "A": 1}}, "42 free states, but these lack inv1.Q"),
        ("file.npz", "not a dictionary"),
    ],
)
def test_bad_targets_are_refused(point, matrices, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.crosscheck(point, matrices)


def content(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def vast_npz(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("states.npy", content(np.save, ["iD"]))
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        archive.writestr("A.npy", content(np.lib.format.write_array_header_1_0, header))


def mat_with_a_bad_type(file):
    """The type of A's data is far outside SciPy's table of types."""
    good = content(savemat, {"A": np.eye(2), "states": ["iD", "iQ"]})
    file.write(good.replace(b"\x09\0\0\0\x20\0\0\0", b"\x09\x7f\0\0\x20\0\0\0"))


BAD_FILES = {
    "empty.npz": (b"", "not a .npz file"),
    "cut.npz": (content(np.savez, **GOOD)[:-40], "damaged"),
    "unnamed.npz": (content(np.savez, np.eye(2)), 'no "A". It holds arr_0'),
    "vast.npz": (content(vast_npz), "limit of 1 GB"),
    "table.csv": (b"1,2", "must end in .npz or .mat"),
    "hdf5.mat": (b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
    "octave.mat": (b"# Created by Octave 9", "Octave's text format"),
    "damaged.mat": (content(mat_with_a_bad_type), "damaged"),
    "struct.mat": (content(savemat, GOOD | {"A": {"x": 1}}), '"A" is neither a matrix'),
    "vast.mat": (content(savemat, GOOD | {"A": sparse.csc_array((10**8, 10))}), "limit of 1 GB"),
    "string.mat": (content(savemat, {"A": 1.0}) + matlab_string(b"states"), "cellstr"),
    "absent.npz": (None, "No such file"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_files_are_refused_with_the_cause(point, tmp_path, name):
    data, message = BAD_FILES[name]
    if data is not None:
        (tmp_path / name).write_bytes(data)
    with pytest.raises(ph.CaseError, match=f"{name} .for line1.: .*{message}"):
        ph.crosscheck(point, {"line1": tmp_path / name})


def test_nothing_is_unpickled(point, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    np.savez(tmp_path / "objects.npz", A=np.eye(2), states=np.array([Marker(), Marker()]))
    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(Marker()))
    for name, message in (("objects.npz", "Python objects"), ("pickle.npz", "not a .npz")):
        with pytest.raises(ph.CaseError, match=message):
            ph.crosscheck(point, {"line1": tmp_path / name})
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.slow
def test_the_command_exits_with_1_and_writes_the_entries(pyharness, printed, tmp_path):
    np.savez(tmp_path / "mp=1.npz", **printed)
    np.savez(tmp_path / "load.npz", states=[], A=[], D=np.eye(2, 3) / 25)
    files = ["--matrices", "mp=1.npz", "--matrices", "load1=load.npz"]
    done = pyharness("crosscheck", "three-inverters", *files, "-o", "wrong.csv")
    assert done.returncode == 1, done.stderr
    assert "A[inv2.delta, inv1.P]: FMU 9.4e-05, by hand 0" in done.stdout
    table = pd.read_csv(tmp_path / "wrong.csv").dropna(subset="matrix")
    assert set(zip(table["row"], table["column"], strict=True)) == WRONG_Q | WRONG_SPEED
