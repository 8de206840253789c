"""Running one sample of a batch without a store, as `pyharness batch --sample` does."""

from pathlib import Path
from typing import Any

import pandas as pd

from pyharness.case.case import Case
from pyharness.studies.batch import driver
from pyharness.studies.batch.request import request


def run_sample(
    case: Case, samples: Any, metrics: Any, number: int, case_file: Path | None, **options: Any
) -> pd.DataFrame:
    """Give the row that `batch` would give for one sample, and save its case as `case_file`.

    The samples are numbered from 0. The other arguments are those of `batch`.
    """
    asked = request(case, samples, metrics, **options)
    row = driver.single(asked.job, asked.samples, number)
    if case_file:
        asked.job.setter(asked.samples.slice(number, 1).to_pylist()[0]).save(case_file)
    return row
