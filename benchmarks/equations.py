"""The time that `pyharness equations` takes for each device, against `pyharness steady`.

    python benchmarks/equations.py [CASE ...]

Each command is a new process, with the FMUs already built. By default the case has every stock dq
model and block, at both fidelities.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyharness as ph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))


def seconds(*arguments: object) -> float:
    before = time.perf_counter()
    command = [sys.executable, "-m", "pyharness", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - before


def measure(file: str | Path) -> None:
    case = ph.load(file)
    steady = min(seconds("steady", file) for _ in range(2))
    print(f"{case.title}: steady takes {steady:.2f} s")
    for name in {device.model: name for name, device in case.devices.items()}.values():
        spent = seconds("equations", file, name)
        print(f"  {name:12} {spent:.2f} s, {spent / steady:.1f} times")


def main(files: list[str]) -> None:
    from every_block import every_block

    with tempfile.TemporaryDirectory() as folder:
        for fidelity in () if files else ("emt", "rms"):
            every_block(fidelity).save(file := Path(folder, f"{fidelity}.toml"))
            measure(file)
    for name in files:
        measure(name)


if __name__ == "__main__":
    main(sys.argv[1:])
