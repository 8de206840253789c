"""Running a batch, or one of its samples."""

import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pyharness.case.case import Case
from pyharness.case.file.batches import whole
from pyharness.errors import CaseError, Error, entry
from pyharness.studies.batch import store as stores
from pyharness.studies.batch.cluster import Cluster
from pyharness.studies.batch.dispatch import dispatch
from pyharness.studies.batch.job import Job, Outcome
from pyharness.studies.batch.pool import Local, Pool, cores
from pyharness.studies.batch.progress import Progress
from pyharness.studies.batch.request import Request, request, session
from pyharness.studies.batch.table import joined

MAX_WORKERS = 1024
log = logging.getLogger("pyharness")


def batch(
    case: Case,
    samples: Any = None,
    metrics: Any = None,
    *,
    scenario: str | None = None,
    traces: Sequence[str] | None = None,
    count: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    timeout: float | str | None = None,
    store: str | os.PathLike[str] | None = None,
    workers: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure many samples of a case. Gives a row a sample: values, status, reason and metrics.

    `samples` is a DataFrame or a CSV file with a column a parameter or pattern; the name of a batch
    in the case file; or a dictionary such as `{"load1.R": [20, 25], "inv*.mp": {"uniform": [0.8,
    1.2], "relative": True, "each": True}}`, where lists span a grid, and distributions are drawn
    `count` times with `seed` by `method`: "random", "latin" or "sobol".

    `metrics` holds names of metrics, variables of the steady state, and functions of a sample.
    `traces` are the variables to keep of each run of `scenario`. A sample is given `timeout`
    seconds (600). With a `store` folder, the same call resumes, and `read_batch` gives a summary.
    `workers` is a number of processes (by default one a core), a Dask client or its address.
    """
    drawing = {"count": count, "method": method, "seed": seed}
    asked = request(
        case, samples, metrics, scenario=scenario, traces=traces, timeout=timeout, **drawing
    )
    with ExitStack() as stack:
        if store is None and asked.job.traces:
            raise CaseError("traces need a store to be kept in.")
        folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory()) if store is None else store
        )
        folder = Path(os.path.expanduser(folder))
        run(asked, folder, workers, progress, kept=store is not None)
        table = joined(asked.samples, stores.read_rows(folder), [m.name for m in asked.job.metrics])
    if isinstance(samples, pd.DataFrame) and not samples.index.equals(pd.RangeIndex(len(table))):
        return table.reset_index().set_axis(samples.index)  # so that the two line up
    return table


def run(asked: Request, folder: Path, workers: Any, shown: bool, kept: bool = True) -> None:
    """Run the samples that the store lacks."""
    job, total = asked.job, len(asked.samples)
    if not isinstance(workers, str) and not hasattr(workers, "scheduler"):
        with entry("workers"):
            workers = cores() if workers is None else whole(workers, 1, MAX_WORKERS)
    job.compile(job.case)
    with stores.writing(folder, asked.manifest(), asked.samples) as writer:
        done = writer.failed
        if not (waiting := [number for number in range(total) if number not in done]):
            return
        if done:
            log.info("Resuming: %s of %s samples are done.", f"{len(done):,}", f"{total:,}")
        progress = Progress(total, len(done), sum(done.values()), shown)
        writer.begin(session(job.timeout))
        try:
            pool: Pool = Local(job, workers) if isinstance(workers, int) else Cluster(job, workers)
            dispatch(job, asked.samples, waiting, pool, writer.add, progress)
        except (KeyboardInterrupt, Error):
            if kept and progress.done:
                log.warning(
                    "Stopped with %s of %s samples in %s. The same call resumes.",
                    *(f"{progress.done:,}", f"{total:,}", folder),
                )
            raise


def single(job: Job, samples: pa.Table, number: int) -> pd.DataFrame:
    """One sample's row, from a process of its own."""
    found: list[Outcome] = []
    number = checked(number, len(samples))
    dispatch(job, samples, [number], Local(job, 1), found.append, Progress(1, 0, 0, False))
    names = [metric.name for metric in job.metrics]
    return joined(samples.slice(number, 1), [found[0].row], names, first=number)


def checked(number: int, count: int) -> int:
    with entry("sample"):
        return whole(number, 0, count - 1)
