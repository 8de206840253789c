"""An FMU that reports each call which FMI forbids. `data/strict.c` has its equations."""

import re
import subprocess
from pathlib import Path

import fmpy

import pyharness as ph
from fmus import DATA, zipped

NARROW = ["Int8", "Int16", "Int32", "Int64", "UInt8", "UInt16", "UInt32", "UInt64", "Float32"]
SPINS, ALLOCATES, PRINTS, SLEEPS, CRASHES, BLOCKS = range(1, 7)
"""The values of `fault`: what it does once `u` is above `limit`, in place of giving `status`."""

_FIXED, _TUNABLE = (f'causality="parameter" variability="{v}"' for v in ("fixed", "tunable"))
_IN, _OUT = 'causality="input"', 'causality="output"'
_STEP_IN, _STEP_OUT = (f'{causality} variability="discrete"' for causality in (_IN, _OUT))
_COMMON = [
    ("time", "Real", 'causality="independent"', ""),
    ("x", "Real", f'{_OUT} initial="exact"', 'start="0"'),
    ("der(x)", "Real", "", 'derivative="{x}"'),
    ("y", "Real", _OUT, ""),
    ("u", "Real", _IN, 'start="0"'),
    ("d", "Real", _STEP_IN, 'start="0"'),
    ("g", "Real", _TUNABLE, 'start="1"'),
    ("k", "Real", _FIXED, 'start="1"'),
    ("trip", "Real", _FIXED, 'start="1e9"'),
    ("level", "Real", _TUNABLE, 'start="1e9"'),
    ("gap", "Real", "", ""),
    ("height", "Real", "", ""),
    ("crossings", "Integer", _STEP_OUT, ""),
    ("edges", "Integer", _STEP_OUT, ""),
    ("tick", "Real", _FIXED, 'start="0"'),
    ("ticks", "Integer", _FIXED, 'start="0"'),
    ("lag", "Real", _FIXED, 'start="0"'),
    ("end", "Real", _FIXED, 'start="1e9"'),
    ("limit", "Real", _FIXED, 'start="1e9"'),
    ("status", "Integer", _FIXED, 'start="3"'),
    ("fault", "Integer", _FIXED, 'start="0"'),
    ("resets", "Boolean", _FIXED, 'start="true"'),
    ("mode", "Enumeration", _STEP_IN, 'declaredType="Mode" start="1"'),
    ("on", "Boolean", _STEP_IN, 'start="false"'),
]
_ONLY_3 = [
    ("n", "UInt64", 'causality="structuralParameter" variability="fixed"', 'start="2" max="5"'),
    ("w", "Real", _FIXED, 'start="1 2"'),
    ("v", "Real", _IN, 'start="0"'),
    ("total", "Real", _OUT, ""),
    *((kind, kind, _IN, f'start="{2**64 - 1 if kind == "UInt64" else 0}"') for kind in NARROW),
    *((f"{kind}_out", kind, _OUT, "") for kind in NARROW),
]
_ITEMS = '<Item name="idle" value="1"/><Item name="full power" value="4"/>'


def _description(version, once, experiment):
    flags = f'modelIdentifier="strict" canBeInstantiatedOnlyOncePerProcess="{str(once).lower()}"'
    stepping = f'<CoSimulation {flags} canHandleVariableCommunicationStepSize="true"/>'
    if version == 2:
        top = 'fmiVersion="2.0" guid="strict" numberOfEventIndicators="2"'
        types = f'<SimpleType name="Mode"><Enumeration>{_ITEMS}</Enumeration></SimpleType>'
        variables = [
            f'<ScalarVariable name="{name}" valueReference="{k}" {use}>'
            f"<{kind} {more.format(x=2)}/></ScalarVariable>"
            for k, (name, kind, use, more) in enumerate(_COMMON)
        ]
        structure = '<Derivatives><Unknown index="3"/></Derivatives>'
    else:
        top = 'fmiVersion="3.0" instantiationToken="strict"'
        flags += ' needsCompletedIntegratorStep="true"'
        types = f'<EnumerationType name="Mode">{_ITEMS}</EnumerationType>'
        tags, sized = {"Real": "Float64", "Integer": "Int32"}, '<Dimension valueReference="24"/>'
        variables = [
            f'<{tags.get(kind, kind)} name="{name}" valueReference="{k}" {use} {more.format(x=1)}>'
            f"{sized * (name in ('w', 'v'))}</{tags.get(kind, kind)}>"
            for k, (name, kind, use, more) in enumerate(_COMMON + _ONLY_3)
        ]
        structure = '<ContinuousStateDerivative valueReference="2"/>'
        structure += '<EventIndicator valueReference="10"/><EventIndicator valueReference="11"/>'
    return f"""<fmiModelDescription {top} modelName="strict">
        <ModelExchange {flags}/>{stepping}<TypeDefinitions>{types}</TypeDefinitions>
        <DefaultExperiment {experiment}/><ModelVariables>{"".join(variables)}</ModelVariables>
        <ModelStructure>{structure}</ModelStructure></fmiModelDescription>"""


class Strict:
    """The FMU of one version of FMI, built in a folder."""

    def __init__(self, folder, version, once=False, experiment='stopTime="1"'):
        self.version, self._log = version, folder / "log"
        header = (Path(fmpy.__file__).parent / "c-code" / f"fmi{version}Functions.h").read_text()
        names = re.findall(rf"FMI{version}_Export \w+ +(fmi\w+);", header)
        unused, library = folder / "unused.c", folder / "library"
        unused.write_text(
            "".join(f"__attribute__((weak)) int {n}() {{ return 3; }}" for n in names)
        )
        options = [f"-DFMI={version}", f"-DONCE={once:d}", f'-DLOG="{self._log}"', "-w"]
        sources = [DATA / "strict.c", unused, "-lm"]
        subprocess.run(["cc", "-shared", "-fPIC", *options, *sources, "-o", library], check=True)
        platform = fmpy.platform if version == 2 else fmpy.platform_tuple
        files = {
            "modelDescription.xml": _description(version, once, experiment),
            f"binaries/{platform}/strict{fmpy.sharedLibraryExtension}": library.read_bytes(),
        }
        self.file = str(zipped(folder / "strict.fmu", files))
        self._log.touch()

    def case(self, interface="ModelExchange", events=(), stop=1, interval=0.01, **values):
        """The FMU by itself, with one scenario."""
        device = {"fmu": self.file, "interface": interface} | values
        scenario = {"stop": stop, "interval": interval, "events": list(events)}
        return ph.from_dict({"devices": {"it": device}, "scenarios": {"s": scenario}})

    def life(self):
        """What has happened to its instances since this was last asked."""
        lines = self._log.read_text().splitlines()
        self._log.write_text("")
        return lines
