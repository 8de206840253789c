"""Other libraries: installing the standard one from a local index, versions, and partial loads."""

import json
import zipfile

import pytest
from own_models import beside_a_grid

import pyharness as ph
from pyharness.compiler.toolchain import installation
from pyharness.fmu.compiled import compiled

MODEL = """model Mine
  parameter Real k = Modelica.{constant};
  output Real y = k;
  {annotation}
end Mine;"""
PACKAGES = {
    "3.2.3": "package SIunits constant Real one = 3; end SIunits;",
    "4.0.0": "package Units constant Real one = 4*ModelicaServices.one; end Units;",
}


def model(constant, version=None):
    uses = f'annotation(uses(Modelica(version = "{version}")));' if version else ""
    return MODEL.format(constant=constant, annotation=uses)


def build(folder, text):
    compiled(beside_a_grid(folder, text).devices["it"].design)


@pytest.fixture
def libraries(tmp_path, monkeypatch):
    """An empty cache, whose index offers two small stand-ins for the standard library."""
    monkeypatch.setenv("OPENMODELICAHOME", str(installation.require().home))
    monkeypatch.setenv("PYHARNESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("MODELICAPATH", "OPENMODELICALIBRARY", "PYHARNESS_NO_DOWNLOAD"):
        monkeypatch.delenv(name, raising=False)

    def offered(name, version, body, uses=None):
        archive = tmp_path / f"{name}-{version}.zip"
        annotation = "".join(f', uses({n}(version = "{v}"))' for n, v in (uses or {}).items())
        text = f'package {name} {body} annotation(version = "{version}"{annotation}); end {name};'
        with zipfile.ZipFile(archive, "w") as opened:
            opened.writestr(f"repository/{name}/package.mo", text)
            opened.writestr("repository/README", "")
        entry = {"path": name, "sha": "0", "support": "fullSupport", "zipfile": archive.as_uri()}
        return {
            f"{version}+maint.om": entry | {"version": version} | ({"uses": uses} if uses else {})
        }

    standard = offered("Modelica", "3.2.3", PACKAGES["3.2.3"])
    standard |= offered("Modelica", "4.0.0", PACKAGES["4.0.0"], {"ModelicaServices": "4.0.0"})
    services = offered("ModelicaServices", "4.0.0", "constant Real one = 1;")
    libs = {"Modelica": {"versions": standard}, "ModelicaServices": {"versions": services}}
    folder = tmp_path / "cache" / "libraries"
    folder.mkdir(parents=True)
    (folder / "index.json").write_text(json.dumps({"libs": libs}))
    return folder


@pytest.mark.slow
def test_the_standard_library_is_installed_once_in_the_version_asked_for(
    tmp_path, libraries, capfd
):
    assert beside_a_grid(tmp_path, model("Units.one"))["it.k"] == 4
    assert f"4.0.0 was not found. Installing it with omc's package manager into {libraries}" in (
        capfd.readouterr().err
    )
    assert beside_a_grid(tmp_path, model("Units.one*2", "4.0.0"))["it.k"] == 8
    assert "Installing" not in capfd.readouterr().err
    with pytest.raises(ph.CaseError, match=r'4\.0\.0.* was used.*Modelica\(version = "3\.2\.3"'):
        build(tmp_path, model("SIunits.one"))
    assert beside_a_grid(tmp_path, model("SIunits.one", "3.2.3"))["it.k"] == 3
    assert not list((tmp_path / "home").rglob("*.mo"))


@pytest.mark.slow
def test_a_library_that_is_not_installed_is_explained(tmp_path, libraries, monkeypatch):
    with pytest.raises(
        ph.CaseError, match=r"(?s)No library Modelica 9\.0\.0.*Installing it failed"
    ):
        build(tmp_path, model("Units.one", "9.0.0"))
    assert [path.name for path in libraries.iterdir()] == ["index.json"]

    beside_a_grid(tmp_path, model("Units.one"))
    monkeypatch.setenv("PYHARNESS_NO_DOWNLOAD", "1")
    with pytest.raises(
        ph.CaseError, match=r"3\.2\.3 is installed, only 4\.0\.0.*NO_DOWNLOAD.*conv"
    ):
        build(tmp_path, model("SIunits.one", "3.2.3"))
    unused = f"package Both model Plain end Plain; {model('SIunits.one', '3.2.3')} end Both;"
    assert beside_a_grid(tmp_path, unused, model="Plain")


def test_only_the_classes_that_can_be_reached_are_loaded(tmp_path, monkeypatch):
    files = {
        "package.mo": "package Big constant Real k = 1; end Big;",
        "Unread.mo": "within Big; this is no Modelica",
        "Parts/package.mo": """within Big; package Parts "at 20 °C\u2028"
            import Big.Far.*;
            model Unused extends Big.Unread; end Unused;
            package Base replaceable function f output Real y = 0; end f; end Base;
            model Gain parameter Real k = Inner.k*twice; end Gain;
            end Parts;""",
        "Parts/Inner.mo": "within Big.Parts; package Inner constant Real k = 3; end Inner;",
        "Inner.mo": "within Big; package Inner constant Real k = 5; end Inner;",
        "Far.mo": "within Big; package Far constant Real twice = 2; end Far;",
    }
    for name, text in files.items():
        (tmp_path / "Big 1.0" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "Big 1.0" / name).write_text(text, encoding="utf-8-sig")
    monkeypatch.setenv("MODELICAPATH", str(tmp_path))
    assert ph.load("Big.Parts.Gain")["k"] == 6
    with pytest.raises(ph.CaseError, match='Did you mean "Gain"'):
        ph.load("Big.Parts.Gaim")
