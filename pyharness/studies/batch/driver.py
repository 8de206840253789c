"""Running a batch, or one of its samples."""

import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pyharness.case.case import Case
from pyharness.case.file.batches import whole
from pyharness.errors import CaseError, Error, entry, listing
from pyharness.studies.batch import store as stores
from pyharness.studies.batch.identity import changed_meanings, earlier_identities
from pyharness.studies.batch.job import BatchJob, row_of
from pyharness.studies.batch.request import Request, request, session
from pyharness.studies.batch.table import joined
from pyharness.studies.workers.dispatch import Workers, checked_workers
from pyharness.studies.workers.job import Outcome
from pyharness.studies.workers.progress import Progress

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
    """Compute metrics for many samples of a case, in worker processes.

    Args:
        case: The case whose values the samples change.
        samples: A table with a row for each sample and a column for each parameter or pattern: a
            DataFrame, a list of dictionaries, or a CSV or Parquet file. Or the name of a batch in
            the case file, which may be left out if there is only one. Or the values to vary, such
            as `{"load1.R": [20, 25], "inv*.mp": {"uniform": [1e-4, 2e-4]}}`, where lists span a
            grid and distributions are drawn from. Bare numbers are in the models' units. Beside a
            distribution, `"relative": True` makes them factors on the case's own value, and
            `"each": True` varies each parameter behind a pattern by itself.
        metrics: A list of names of built-in metrics, variables of the steady state such as
            "inv1.P", and functions of a sample. The default for a dq case is `stable`,
            `least_damping` and `dominant_frequency`, and with a scenario also `frequency_nadir`,
            `voltage_min` and `voltage_max`.
        scenario: The name of the scenario to run for each sample.
        traces: Names or patterns of the variables to keep of each run. They need a `store`.
        count: How many samples to draw from the distributions, at each point of the grid.
        method: How to draw them: "random" (the default), "latin" for a Latin hypercube, or "sobol"
            for a scrambled Sobol sequence.
        seed: The seed of the draws, 0 by default.
        timeout: The wall time that one sample may take, in s or as text with a unit. The default is
            600 s.
        store: A folder to keep the results in. The same call then resumes a batch that was stopped,
            and `read_batch` gives its summary.
        workers: The number of processes, by default one for each core. For a cluster, give a Dask
            client or its scheduler's address.
        progress: Whether to show a progress bar in a terminal or a notebook.

    Returns:
        A row for each sample, in order, with its values, `status`, `reason` and metrics.
        A sample that fails has a status other than "ok", and the rest go on.
    """
    sampling = {"count": count, "method": method, "seed": seed}
    asked = request(
        case, samples, metrics, scenario=scenario, traces=traces, timeout=timeout, **sampling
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
    """Run the samples that the store in `folder` lacks.

    `shown` turns the progress bar on. `kept` says that the store outlives this call, so that a
    batch which is stopped can be resumed.
    """
    job, total = asked.job, len(asked.samples)
    workers = checked_workers(workers)
    job.compile_case()
    manifest, earlier = asked.manifest(), earlier_identities(job, asked.samples)
    with stores.writing(folder, manifest, asked.samples, earlier) as writer:
        done = writer.failed
        if not (waiting := [number for number in range(total) if number not in done]):
            return
        if done and job.scenario and writer.identity != manifest["identity"]:
            _refuse_to_mix(job.case, folder)
        if done:
            log.info("Resuming: %s of %s samples are done.", f"{len(done):,}", f"{total:,}")
        progress = Progress(total, len(done), sum(done.values()), shown)
        writer.begin(session(job.timeout))
        try:
            with Workers(job, workers, progress) as pool:
                pool.run(waiting, partial(_rows, asked.samples), writer.add)
        except (KeyboardInterrupt, Error):
            if kept and progress.done:
                log.warning(
                    "Stopped with %s of %s samples in %s. The same call resumes.",
                    *(f"{progress.done:,}", f"{total:,}", folder),
                )
            raise


def _refuse_to_mix(case: Case, folder: Path) -> None:
    """Refuse to add to an earlier release's runs, if it took the case to mean something else."""
    if names := changed_meanings(case):
        raise CaseError(
            f"{folder}: an earlier release began this store, and acted on {listing(names)} by name "
            "alone. New rows would not match its rows. Give the model the annotation that it "
            "needs, if any, and name another folder."
        )


def single(job: BatchJob, samples: pa.Table, number: int) -> pd.DataFrame:
    """Run one sample in a process of its own, and return its row. Nothing is stored."""
    outcomes: list[Outcome] = []
    number = checked(number, len(samples))
    with Workers(job, 1, Progress(1, 0, 0, False)) as pool:
        pool.run([number], partial(_rows, samples), outcomes.append)
    names = [metric.name for metric in job.metrics]
    return joined(samples.slice(number, 1), [row_of(outcomes[0])], names, first=number)


def _rows(samples: pa.Table, numbers: list[int]) -> list[dict[str, Any]]:
    return list(samples.take(numbers).to_pylist())


def checked(number: int, count: int) -> int:
    """Return a sample's number, after checking that it is one of `count`."""
    with entry("sample"):
        return whole(number, 0, count - 1)
