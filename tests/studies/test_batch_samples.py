"""What a batch makes of grids, distributions, tables and case files, before anything runs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyharness as ph
from pyharness.studies.batch.request import request

BATCHES = """
[batches.gains]
count = 8
method = "latin"
seed = 0
metrics = ["stable", "rocof(20 ms)"]
scenario = "step"
traces = "inv*.P"
timeout = "1 min"

[batches.gains.vary]
"inv*.mp" = { uniform = ["80 %", "120 %"], relative = true, each = true }
load1.R = ["20 ohm", 25]

[batches.measured]
samples = "data/loads.csv"
"""
CLEAN = "load1.R,inv*.Lf,extra.connected\n20.5,0.00135,true\n25,0.0015,false\n"
MESSY = {
    "semicolons": "load1.R;inv*.Lf;extra.connected\n20,5;0,00135;TRUE\n25;0,0015;FALSE\n",
    "byte-order mark": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "title": "Loads of 2024,,\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "units": "load1.R [kohm],inv*.Lf (mH),extra.connected\n0.0205,1.35,1\n0.025,1.5,0\n",
    "row of units": "load1.R,inv*.Lf,extra.connected\nohm,(mH),\n20.5,1.35,1\n25,1.5,0\n",
    "units in cells": "load1.R,inv*.Lf,extra.connected\n20.5 ohm,1.35 mH,yes\n25,1500 µH,no\n",
    "row numbers": ",load1.R,inv*.Lf,extra.connected\n0,20.5,0.00135,True\n1,25,0.0015,False\n",
    "all": "\ufeffStudy 7;;\r\n\r\nload1.R [Ω];inv*.Lf [mH];extra.connected\r\n"
    "20,5;1,35;true\r\n;;\r\n25;1,5;false\r\n",
}


def samples(case, given, **options):
    return request(case, given, None, **options).samples.to_pandas()


def case_at(case, given, number=0, **options):
    asked = request(case, given, None, **options)
    return asked.job.setter(asked.samples.to_pylist()[number])


def test_grid_has_every_combination(three_inverters):
    grid = {"load1.R": ["20 ohm", 25], "inv*.mp": {"geomspace": [1e-5, 1e-3, 3]}}
    expected = [(r, mp) for r in (20, 25) for mp in (1e-5, 1e-4, 1e-3)]
    assert samples(three_inverters, grid).to_numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize("method", ["random", "latin", "sobol"])
def test_draws_follow_their_distributions(three_inverters, method):
    laws = {
        "load1.R": ({"uniform": [20, 30]}, stats.uniform(20, 10)),
        "load3.R": ({"normal": ["20 ohm", "500 mohm"]}, stats.norm(20, 0.5)),
        "line1.R": ({"loguniform": [0.1, 10]}, stats.loguniform(0.1, 10)),
        "line2.R": ({"lognormal": [0.3, 0.2]}, stats.lognorm(0.2, scale=0.3)),
        "inv1.wc": ({"triangular": [10, 15, 30]}, stats.triang(0.25, 10, 20)),
    }
    vary = {name: given for name, (given, _) in laws.items()} | {"inv2.wc": {"choice": [10, 40]}}
    table = samples(three_inverters, vary, count=4000, method=method, seed=3)
    for name, (_, law) in laws.items():
        distance = stats.kstest(table[name], law.cdf).statistic
        assert distance < (0.03 if method == "random" else 0.001)
    assert (table["inv2.wc"] == 40).mean() == pytest.approx(0.5, abs=0.03)
    assert abs(table.corr("spearman").to_numpy() - np.eye(6)).max() < 0.06
    assert table.equals(samples(three_inverters, vary, count=4000, method=method, seed=3))
    assert not table.equals(samples(three_inverters, vary, count=4000, method=method, seed=4))


def test_every_point_of_a_grid_gets_the_same_draws(three_inverters):
    table = samples(
        three_inverters, {"load1.R": {"uniform": [9, 30]}, "load3.R": [20, 30]}, count=3
    )
    assert list(table["load3.R"]) == [20] * 3 + [30] * 3
    assert list(table["load1.R"][:3]) == list(table["load1.R"][3:])


def test_factors_are_shared_or_drawn_for_each_device(three_inverters):
    factor = {"uniform": [0.5, 0.9], "relative": True}
    for each, distinct in ((False, 1), (True, 3)):
        case = case_at(three_inverters, {"load?.R": factor | {"each": each}}, count=1)
        factors = {round(case["load1.R"] / 25, 12), round(case["load3.R"] / 20, 12)}
        assert len(factors) == min(distinct, 2)
        assert all(0.5 < found < 0.9 for found in factors)


def test_titles_carry_units_factors_and_per_unit(three_inverters):
    row = {"name": "a", "extra.P [kW]": 2, "load1.R [x]": 2, "inv1.rf [pu]": 0.01}
    case = case_at(three_inverters, pd.DataFrame([row]))
    found = case["extra.P"], case["load1.R"], case["inv1.rf"]
    assert found == pytest.approx((2000, 50, 0.01 * 3 * 220**2 / 10_000))


@pytest.mark.parametrize("text", [CLEAN, *MESSY.values()], ids=["clean", *MESSY])
def test_files_as_people_save_them(three_inverters, tmp_path, text):
    (tmp_path / "s.csv").write_bytes(text.encode())
    assert samples(three_inverters, tmp_path / "s.csv").to_dict("list") == {
        "load1.R": [20.5, 25],
        "inv*.Lf": [0.00135, 0.0015],
        "extra.connected": [True, False],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load1.R;load3.R\n1.200;20\n", "mark for thousands"),
        ("load1.R,load3.R\n20,5,21,5\n", "put semicolons between columns"),
        ("load1.R,load3.R\n20,21\n,22\n", 'line 3 has no value for "load1.R"'),
        ("load1.R,load3.R\n20,21\n20,n/a\n", 'column "load3.R", line 3: "n/a" is not a number'),
        ("load1.R,load3.R\n20,21\n#N/A,22\n", 'line 3: "#N/A" is not a number'),
        ("load1.R,remark\n20,fine\n", "One other column is allowed"),
        ("load1.R [mH]\n20\n", "cannot be converted to Ω"),
        ("lod1.R\n20\n", 'Did you mean "load1"'),
        ("inv*.mp,inv1.mp\n1e-4,2e-4\n", "both set inv1.mp"),
        ("load1.R\n", "no rows"),
        ("label,load1.R\na,20\nb,25.5\nTotal,45.5\n", "line 4 is the total of the rows"),
    ],
)
def test_files_that_are_refused(three_inverters, tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(ph.CaseError, match=re.escape(message)):
        samples(three_inverters, tmp_path / "s.csv")


@pytest.mark.parametrize("last", ["total,30", "both,45"])
def test_a_last_row_is_a_sample_unless_it_is_a_sum_and_says_so(three_inverters, tmp_path, last):
    (tmp_path / "s.csv").write_text(f"label,load1.R\na,20\nb,25\n{last}\n")
    assert len(samples(three_inverters, tmp_path / "s.csv")) == 3


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ({"load1.R": {"uniform": [1, 2]}}, {}, "need a count"),
        ({"load1.R": [1, 2]}, {"seed": 1}, "seed goes with distributions"),
        ({"load1.R": {"uniform": [2, 1]}}, {"count": 2}, "must rise"),
        ({"load1.R": {"normal": [2]}}, {"count": 2}, "[mean, standard deviation]"),
        ({"load1.R": {"unifrom": [1, 2]}}, {}, 'Did you mean "uniform"'),
        ({"load1.R": {"uniform": [1, 2]}}, {"count": 10**9}, "from 1 to 1,000,000"),
        ({"*.R": {"linspace": [1, 2, 100], "each": True}}, {}, "more than the limit"),
        ({"load1.L": {"values": [2], "relative": True}}, {}, "a factor cannot change"),
        ({"inv1.*": [1]}, {}, "different kinds or units"),
        ({"load1.R": 20}, {}, "not a list"),
        ({"load1.R": [20]}, {"metrics": ["stabel"]}, 'Did you mean "stable"'),
        ({"load1.R": [20]}, {"metrics": ["rocof"]}, "needs a scenario"),
        ({"load1.R": [20]}, {"metrics": [lambda sample: 1]}, "needs a name"),
        ({"load1.R": [20]}, {"metrics": ["stable"], "scenario": "step"}, "no effect"),
        ({"load1.R": [20]}, {"traces": ["inv1.P"], "scenario": "step"}, "need a store"),
        ({"load1.R": [20]}, {"workers": 0}, "workers: 0 is not"),
        ({"load1.R": [20]}, {"workers": "two"}, "neither a number nor"),
        ([{"load1.R": 20}, {"load3.R": 20}], {}, "row 1 has no value for load1.R"),
        ("gains", {}, "no such file, and no such batch"),
    ],
)
def test_mistakes_are_refused_before_any_sample_runs(three_inverters, given, options, message):
    with pytest.raises(ph.CaseError, match=re.escape(message)):
        ph.batch(three_inverters, given, **options)


def test_batches_in_a_case_file_are_read_and_saved(three_inverters, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "loads.csv").write_text(CLEAN)
    (tmp_path / "a.toml").write_text(three_inverters.path.read_text() + BATCHES)
    case = ph.load(tmp_path / "a.toml")
    table = samples(case, "gains")
    assert list(table) == ["inv1.mp [x]", "inv2.mp [x]", "inv3.mp [x]", "load1.R"]
    assert sorted((table["inv2.mp [x]"][:8] - 0.8) // 0.05) == list(range(8))  # one a stratum
    assert len(samples(case, "gains", count=3)) == 6

    case.save(tmp_path / "elsewhere" / "b.toml")
    saved = ph.load(tmp_path / "elsewhere" / "b.toml")
    assert saved.batches == case.batches
    assert list(samples(saved, "measured")["load1.R"]) == [20.5, 25]

    (tmp_path / "a.toml").write_text(
        three_inverters.path.read_text() + BATCHES.replace("1.R", "1.r")
    )
    with pytest.raises(ph.CaseError, match=r'batches.gains, load1.r.*Did you mean "R"'):
        ph.load(tmp_path / "a.toml")


def test_defaults_do_not_depend_on_the_values_before(three_inverters):
    generator = np.random.default_rng(0)
    for device in three_inverters.devices.values():
        model, around = device.model, dict(device.design.surroundings)
        reals = [p.path for p in model.parameters.values() if p.settable and p.type == "Real"]
        given = {}
        for _ in range(60):
            path = str(generator.choice(reals))
            if given.pop(path, None) is None:
                given[path] = generator.uniform(1, 2)
            for moved in [[], list(given)[:1], list(given)[-2:]]:
                given |= {path: generator.uniform(1, 2) for path in moved}
                assert model.values(around | given) == replace(model).values(around | given)
