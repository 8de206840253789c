"""Files in the formats of other versions, against `runpp` on what `from_json` makes of them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pandapower_nets import assert_matches, pp, quiet, saved, small, warnings_of

import pyharness as ph

pytestmark = quiet


def older(version, **cells):
    """The small net with a tap off its neutral, and the tap columns of pandapower 2."""
    net = small()
    net.version = net.format_version = version
    net.trafo = net.trafo.drop(columns="tap_changer_type").assign(tap_pos=3.0).assign(**cells)
    return net


def assert_file_matches(path):
    assert_matches(pp.from_json(str(path)), ph.from_pandapower(path))


DEGREES = {"tap_step_percent": np.nan, "tap_step_degree": 2.0}
SECOND = {"tap2_pos": 2, "tap2_neutral": 0, "tap2_side": "lv", "tap2_step_degree": 0.0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "cells"),
    [
        ("2.14.0", {"tap_phase_shifter": False}),
        ("2.14.0", {"tap_phase_shifter": False, "tap_step_degree": 90.0}),
        ("2.14.0", {"tap_phase_shifter": True, **DEGREES}),
        ("2.14.0", {"tap2_phase_shifter": False, "tap2_step_percent": 1.0, **SECOND}),
        ("2.0.1", {}),
        ("3.0.0.dev1", {}),
        ("3.0.0", {}),
    ],
)
def test_older_tap_columns_match_without_a_warning(version, cells, tmp_path):
    path = saved(older(version, **cells), tmp_path)
    assert_file_matches(path)
    assert not warnings_of(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "cells", "message"),
    [
        ("2.14.0", {"tap_phase_shifter": True}, "as Ideal. .* tap_changer_type is Ratio"),
        ("2.14.0", {"tap_phase_shifter": False, **DEGREES}, "as Ratio. .* is Ideal"),
        ("3.1.0", {"tap_phase_shifter": False}, "as Ratio. .* is empty"),
        ("3.3.0", {"tap_phase_shifter": False, "tap_changer_type": None}, "as Ratio. .* is empty"),
    ],
)
def test_a_tap_that_the_versions_read_differently_is_followed_and_warns(
    version, cells, message, tmp_path
):
    path = saved(older(version, **cells), tmp_path)
    assert_file_matches(path)
    assert re.search(f"trafo 0: pandapower 2 reads .* {message}", warnings_of(path))


@pytest.mark.slow
def test_the_first_names_of_the_transformer_and_load_columns_match(tmp_path):
    net = older("2.0.0")
    names = {"tap_pos": "tp_pos", "tap_side": "tp_side", "tap_neutral": "tp_mid"}
    names |= {"tap_step_percent": "tp_st_percent", "tap_step_degree": "tp_st_degree"}
    names |= {"vk_percent": "vsc_percent", "vkr_percent": "vscr_percent"}
    net.trafo = net.trafo.rename(columns=names)
    net.load = net.load.drop(columns=net.load.filter(like="const_").columns)
    net.load = net.load.assign(const_z_percent=[60.0, 0.0], const_i_percent=0.0)
    assert_file_matches(saved(net, tmp_path))


@pytest.mark.parametrize(
    "document",
    [
        {"bus": {}, "version": 1.3},
        {"bus": {}, "parameters": {"parameter": {"version": 1.5}}},
        {"_class": "pandapowerNet", "_object": json.dumps({"bus": {}, "version": "1.6.1"})},
    ],
)
def test_a_file_from_before_version_2_says_that_it_is_too_old(document, tmp_path):
    (tmp_path / "net.json").write_text(json.dumps(document))
    message = r"net\.json: this file is too old: pandapower 1\.\d.* pandapower\.to_json"
    with pytest.raises(ph.CaseError, match=message):
        ph.from_pandapower(tmp_path / "net.json")


def test_a_newer_format_warns(tmp_path):
    net = small()
    net.version = net.format_version = "4.0.0"
    assert "its format, 4.0, is newer" in warnings_of(saved(net, tmp_path))


def test_a_users_table_with_two_levels_of_labels_is_passed_over(tmp_path):
    net = small()
    net["survey"] = pd.DataFrame({"p": [1.0]}, pd.MultiIndex.from_tuples([(0, 1)]))
    assert_matches(net, ph.from_pandapower(saved(net, tmp_path)))
