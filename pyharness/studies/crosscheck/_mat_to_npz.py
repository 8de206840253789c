"""A script: write variables of a `.mat` file to standard output as `.npz`.

Its arguments are the file, the most bytes to read, and the variables. Each other variable is
written empty, so that its name is known. Status 3 means that the output is a refusal in words.
"""

import contextlib
import math
import sys
import warnings
import zipfile
from typing import Any, NoReturn

import numpy as np
from scipy import io, sparse


def main(path: str, most: int, keys: list[str]) -> None:
    _limit_memory(3 * most)
    warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
    too_large = f"it holds more than the limit of {most // 10**9} GB."
    try:
        listed = _listed(path)
        if sum(8 * math.prod(shape) for name, shape in listed if name in keys) > most:
            _refuse(too_large)
        found = io.loadmat(path, variable_names=keys)
        arrays = {name: _plain(name, found[name]) if name in keys else [] for name, _ in listed}
    except MemoryError:
        _refuse(too_large)
    with zipfile.ZipFile(sys.stdout.buffer, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)


def _listed(path: str) -> list[tuple[str, tuple[int, ...]]]:
    try:
        return [(name, shape) for name, shape, _ in io.whosmat(path)]
    except TypeError as error:
        if "NoneType" not in str(error):  # an object has no shape
            raise
        _refuse(
            "it holds a MATLAB object, such as a string array, a table or an ss. Save only "
            "matrices, and names as a cell array: states = cellstr(states)."
        )


def _plain(name: str, value: Any) -> Any:
    if sparse.issparse(value):
        value.check_format()
        return value.toarray()
    if not value.dtype.hasobject:
        return value
    cells = list(value.flat) if value.dtype == object else [None]
    if not all(isinstance(c, np.ndarray) and c.dtype.kind == "U" and c.size < 2 for c in cells):
        _refuse(f'"{name}" is neither a matrix nor a cell array of character vectors.')
    return np.array(["".join(cell.flat) for cell in cells], str).reshape(value.shape)


def _limit_memory(more: int) -> None:
    """A cell's contents are unpacked before their size is known."""
    if sys.platform == "linux":
        import resource

        import psutil

        with contextlib.suppress(ValueError):  # a lower limit holds already
            hard = resource.getrlimit(resource.RLIMIT_AS)[1]
            resource.setrlimit(
                resource.RLIMIT_AS, (psutil.Process().memory_info().vms + more, hard)
            )


def _refuse(reason: str) -> NoReturn:
    sys.stdout.buffer.write(reason.encode())
    sys.exit(3)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3:])
