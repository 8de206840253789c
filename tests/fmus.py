"""FMUs that our compiler did not make."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy

DATA = Path(__file__).parent / "data"
OSCILLATOR_BINARY = f"binaries/{fmpy.platform_tuple}/oscillator{fmpy.sharedLibraryExtension}"

_LAG = """
import math
from {package} import {base}, Fmi{n}Causality as C, Fmi{n}Variability as V
from {package} import Boolean, {real} as Real, {integer} as Integer

class Lag{n}({base}):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.time, self.u, self.y, self.tau, self.gain = 0.0, 0.0, 0.0, 0.5, 1.0
        self.on, self.steps = True, 0
        {time}
        self.register_variable(Real("u", causality=C.input))
        self.register_variable(Boolean("on", causality=C.input, variability=V.discrete))
        self.register_variable(Real("tau", causality=C.parameter, variability=V.fixed))
        self.register_variable(Real("gain", causality=C.parameter, variability=V.tunable))
        self.register_variable(Real("y", causality=C.output))
        self.register_variable(Integer("steps", causality=C.output, variability=V.discrete))

    def do_step(self, time, step):
        self.y += (self.on * self.gain * self.u - self.y) * -math.expm1(-step / self.tau)
        self.steps += 1
        return self.u >= 0
"""
_FMI3_TIME = 'self.register_variable(Real("time", causality=C.independent))'


def python_fmu(folder, package, source, name):
    """Built by PythonFMU or PythonFMU3, from the source of the class `name`."""
    script = folder / f"{name.lower()}.py"
    script.write_text(source)
    command = [sys.executable, "-m", package, "build", "-f", script, "-d", folder]
    subprocess.run(command, check=True, capture_output=True)
    return folder / f"{name}.fmu"


def lag(folder, version):
    """Co-Simulation: tau dy/dt = on gain u - y. It refuses a step with a negative u."""
    names = {
        2: {"package": "pythonfmu", "real": "Real", "integer": "Integer", "time": ""},
        3: {"package": "pythonfmu3", "real": "Float64", "integer": "Int32", "time": _FMI3_TIME},
    }[version]
    source = _LAG.format(n=version, base=f"Fmi{version}Slave", **names)
    return python_fmu(folder, names["package"], source, f"Lag{version}")


def oscillator(folder):
    """FMI 3 Model Exchange, as `data/oscillator.c` describes it."""
    headers, library = Path(fmpy.__file__).parent / "c-code", folder / "library"
    names = re.findall(r"FMI3_Export \w+ +(fmi3\w+);", (headers / "fmi3Functions.h").read_text())
    unused = folder / "unused.c"  # FMI wants every function, if only to give an error
    unused.write_text("".join(f"__attribute__((weak)) int {n}() {{ return 3; }}\n" for n in names))
    sources = [DATA / "oscillator.c", unused]
    subprocess.run(["cc", "-shared", "-fPIC", "-I", headers, *sources, "-o", library], check=True)
    files = {"modelDescription.xml": DATA / "oscillator.xml", OSCILLATOR_BINARY: library}
    return zipped(folder / "oscillator.fmu", {k: file.read_bytes() for k, file in files.items()})


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path
