"""Steering the C build that omc starts for an FMU, through its environment."""

import os
import shlex
import shutil
from pathlib import Path

from pyharness.compiler import cache

_MEND = (
    r"s/|| \(error_f_sqrd_scaled < [A-Za-z]*->ftol_sqrd\*1e-4\))/"
    r"|| (\1 \&\& error_f_sqrd < 1e-12))/"
)
_PROJECT = """\
# These files run only when an instance starts, and optimizing them takes as long as all the rest.
file(GLOB once "${CMAKE_SOURCE_DIR}/*_init_fmu.c" "${CMAKE_SOURCE_DIR}/*_06inz.c"
     "${CMAKE_SOURCE_DIR}/*_08bnd.c")
set_source_files_properties(${once} PROPERTIES COMPILE_OPTIONS -O0)
set(THREADS_PREFER_PTHREAD_FLAG ON) # it spares trial builds
"""


def steered(env: dict[str, str], folder: Path) -> dict[str, str]:
    """The environment for an omc that works in `folder`."""
    return _with_own_cmake(_with_ccache(env, folder), folder)


def _with_ccache(env: dict[str, str], folder: Path) -> dict[str, str]:
    """Most of a build is omc's C runtime, which is the same for every model."""
    ccache = shutil.which("ccache", path=env["PATH"])
    if not ccache:
        return env
    return (
        {"CCACHE_DIR": str(cache.root() / "ccache"), "CCACHE_MAXSIZE": "500M"}
        | env
        | {
            "CMAKE_C_COMPILER_LAUNCHER": ccache,
            "CCACHE_BASEDIR": str(folder),
            "CCACHE_NOHASHDIR": "1",
        }
    )


def _with_own_cmake(env: dict[str, str], folder: Path) -> dict[str, str]:
    """Step between omc and cmake, to limit the work and to mend the FMU's copy of omc's runtime.

    omc asks for unlimited jobs, which starts about 150 processes at once. And its nonlinear solver
    first tries its guess against the residuals' scale from the solve before. Once that has strayed
    far, any guess passes for a root, so the residuals themselves must be small too.
    """
    cmake = shutil.which("cmake", path=env["PATH"])
    if not cmake or os.name != "posix":
        return env
    shim, project = folder / "bin" / "cmake", folder / "bin" / "project.cmake"
    shim.parent.mkdir(exist_ok=True)
    project.write_text(_PROJECT)
    # With make, the line that cmake prints for each file is a process, and a sixth of the build.
    options = shlex.join(["-DCMAKE_RULE_MESSAGES=OFF", f"-DCMAKE_PROJECT_INCLUDE={project}"])
    shim.write_text(
        "#!/bin/sh\n"
        'if [ "$1 $3 $4" = "--build --parallel --target" ]; then\n'
        f'  tree=$2; shift 3; set -- --build "$tree" --parallel {os.cpu_count() or 1} "$@"\n'
        f"  find {shlex.quote(str(folder))} -name nonlinearSolverHomotopy.c "
        f"-exec sed -i.old {shlex.quote(_MEND)} {{}} +\n"
        "fi\n"
        f'case "$*" in --*|-E*) ;; *) set -- {options} "$@" ;; esac\n'
        f'exec {shlex.quote(cmake)} "$@"\n'
    )
    shim.chmod(0o755)
    ninja = {"CMAKE_GENERATOR": "Ninja"} if shutil.which("ninja", path=env["PATH"]) else {}
    return ninja | env | {"PATH": str(shim.parent) + os.pathsep + env["PATH"]}
