"""The table of samples: from a file, a DataFrame, a grid or distributions."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.file import columns
from pyharness.case.file.batches import arguments
from pyharness.case.file.tables import read_table, split_unit
from pyharness.case.plan import GRIDS, MAX_SAMPLES, MAX_VALUES, Plan
from pyharness.errors import CaseError, entry, shown

_LABELS = ("label", "name", "id", "sample")
_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_MOST_SOBOL = 21_201


def from_file(case: Case, path: Path) -> pa.Table:
    if path.suffix.lower() == ".parquet":
        with entry(path.name):
            try:
                frame = pd.read_parquet(path)
            except (OSError, pa.ArrowException) as error:
                raise CaseError(f"cannot be read as Parquet: {error}") from None
            return from_frame(case, frame)
    table = read_table(path)
    with entry(path.name):
        samples = _typed(case, table.columns, [f"line {line}" for line in table.lines])
        if _ends_with_total(samples):
            raise CaseError(
                f"line {table.lines[-1]} is the total of the rows above it. Delete it, or give it "
                "another label if it is a sample."
            )
        return samples


def _ends_with_total(samples: pa.Table) -> bool:
    """Whether the last row is labelled as a sum, and some column adds up to it."""
    if columns.LABEL not in samples.column_names or len(samples) < 3:
        return False
    reals = (column.to_numpy() for column in samples.columns if pa.types.is_floating(column.type))
    return bool(_TOTAL.fullmatch(samples[columns.LABEL][-1].as_py())) and any(
        values[-1] and math.isclose(values[:-1].sum(), values[-1], rel_tol=0.01) for values in reals
    )


def from_frame(case: Case, frame: pd.DataFrame) -> pa.Table:
    _check_size(*frame.shape)
    cells = {}
    for title, series in frame.items():
        name, unit = split_unit(str(title))
        if name in cells:
            raise CaseError(f"two columns are named {shown(name)}.")
        if series.isna().any():
            raise CaseError(f"row {series.index[series.isna()][0]} has no value for {name}.")
        cells[name] = [
            f"{cell!r} {unit}" if unit and type(cell) in (int, float) else cell
            for cell in series.tolist()
        ]
        if unit and any(isinstance(cell, str) for cell in series):
            raise CaseError(f"{title} has a unit in its title, so it must hold numbers.")
    return _typed(case, cells, [f"row {label}" for label in frame.index])


def generated(case: Case, plan: Plan) -> pa.Table:
    """Each combination of the grid, the last axis varying fastest, with the same draws."""
    axes, drawn, titles = {}, {}, []
    for pattern, variation in plan.vary.items():
        suffix, given = arguments(case, pattern, variation)
        for name in case.parameter_names(pattern) if variation.each else [pattern]:
            if (title := name + suffix) in titles:
                raise CaseError(f"{name} is varied twice.")
            titles.append(title)
            if variation.kind in GRIDS:
                spaced = variation.kind != "values"
                axes[title] = pa.array(getattr(np, variation.kind)(*given) if spaced else given)
            else:
                drawn[title] = variation.kind, given
    shape = [*map(len, axes.values()), plan.count or 1]
    _check_size(size := math.prod(shape), len(titles))
    places = [np.arange(size) // math.prod(shape[k + 1 :]) % n for k, n in enumerate(shape)]
    found = {title: axis.take(places[k]) for k, (title, axis) in enumerate(axes.items())}
    if drawn:
        shares = _unit_cube(plan.method or "random", shape[-1], len(drawn), plan.seed or 0)
        for (title, (kind, given)), own in zip(drawn.items(), shares.T, strict=True):
            found[title] = pa.array(_quantiles(kind, given, own)).take(places[-1])
    return pa.table({title: found[title] for title in titles})


def _typed(case: Case, cells: Mapping[str, Sequence[Any]], places: list[str]) -> pa.Table:
    _check_size(len(places), len(cells))
    found: dict[str, list[Any]] = {}
    for name, own in cells.items():
        if name.casefold() in _LABELS and columns.LABEL not in found:
            found[columns.LABEL] = list(map(str, own))
            continue
        with entry(f"column {shown(name)}"):
            if "." not in name:
                raise CaseError(
                    'it is not a parameter such as "inv1.mp". One other column is allowed, '
                    'named "label".'
                )
            suffix, values = columns.column(case, name, own, places)
        found[name + suffix] = values
    if not places or not found.keys() - {columns.LABEL}:
        raise CaseError(
            "there are no samples: a table needs a row, and a column that sets a value."
        )
    return pa.table(found)


def _check_size(rows: int, width: int) -> None:
    if rows > MAX_SAMPLES or rows * width > MAX_VALUES:
        count = f"{rows:,}" if rows < 10**15 else "over 1e15"
        raise CaseError(
            f"{count} samples of {width:,} values are more than the limit of {MAX_SAMPLES:,} "
            f"samples or {MAX_VALUES:,} values."
        )


def _unit_cube(method: str, count: int, width: int, seed: int) -> Floats:
    generator = np.random.default_rng(seed)
    if method == "random":
        shares = generator.random((count, width))
    else:
        from scipy.stats import qmc

        if method == "sobol" and width > _MOST_SOBOL:
            raise CaseError(f"sobol draws at most {_MOST_SOBOL:,} values a sample.")
        engine = (qmc.Sobol if method == "sobol" else qmc.LatinHypercube)(width, seed=generator)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            shares = engine.random(count)
    return np.asarray(np.clip(shares, 2.0**-53, 1 - 2.0**-53))


def _quantiles(kind: str, given: list[Any], shares: Floats) -> Any:
    """The values below which these shares of a distribution lie."""
    from scipy.special import ndtri

    match kind, given:
        case "uniform", [low, high]:
            return low + (high - low) * shares
        case "loguniform", [low, high]:
            return low * (high / low) ** shares
        case "normal", [mean, deviation]:
            return mean + deviation * ndtri(shares)
        case "lognormal", [median, deviation]:
            return median * np.exp(deviation * ndtri(shares))
        case "triangular", [low, mode, high]:
            rising = low + np.sqrt(shares * (high - low) * (mode - low))
            falling = high - np.sqrt((1 - shares) * (high - low) * (high - mode))
            return np.where(shares * (high - low) < mode - low, rising, falling)
    return [given[k] for k in (shares * len(given)).astype(int)]
