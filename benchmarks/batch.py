"""Steady state and modes of `three-inverters` in bulk: cost, memory, scaling and correctness.

    python benchmarks/batch.py [--samples 10000] [--only cost|memory|scaling]

It exits with 1 if a ratio is outside the bound that it prints.
Only `scaling` needs an idle machine, with two cores.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the workers

import argparse
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

import pyharness as ph
from pyharness.studies.batch.request import request

CASE = ph.load("three-inverters")
FACTOR = {"loguniform": [0.5, 3], "relative": True}
GAINS = {"inv*.mp": FACTOR, "inv*.nq": FACTOR}
SEPARATE = {"inv*.mp": FACTOR | {"each": True}, "load?.R": FACTOR | {"each": True}}
METRICS = ["stable", "least_damping", "dominant_frequency"]


def verdict(text, met):
    print(f"{text}: {'met' if met else 'MISSED'}")
    return met


def cost(_):
    """CPU time of all that a worker does for a sample. The contenders take turns, so that both
    meet the same machine."""
    point = ph.steady_state(CASE)
    matrix = ph.linearize(point).A
    met = True
    for title, vary in (("shared droop gains", GAINS), ("five devices, each by itself", SEPARATE)):
        asked = request(CASE, vary, METRICS, count=1000)
        tasks = list(enumerate(asked.samples.to_pylist()))
        rounds = []
        for first in range(0, len(tasks), 50):
            clock = [time.process_time()]
            outcomes = [asked.job.evaluate(task, point) for task in tasks[first : first + 50]]
            clock.append(time.process_time())
            for _ in outcomes:
                np.linalg.eig(matrix)
            rounds.append(np.diff([*clock, time.process_time()]) / len(outcomes))
            assert all(outcome.status == "ok" for outcome in outcomes)
        sample, eig = 1e3 * np.median(rounds, axis=0)
        ratio = np.median([ours / bare for ours, bare in rounds])
        text = f"A sample ({title}) {sample:.2f} ms, eig {eig:.2f} ms: {ratio:.1f} times, at most 5"
        met &= verdict(text, ratio <= 5)
    return met


def memory(count):
    """Each worker reports its own memory; a thread watches the driver's."""

    def megabytes(sample):
        import psutil

        return psutil.Process().memory_info().rss / 1e6 if sample.number % 50 == 0 else None

    driver, over = [], threading.Event()
    with tempfile.TemporaryDirectory() as folder:

        def watch():
            while not over.wait(0.1):
                if (Path(folder) / "journal.jsonl").exists():
                    driver.append(psutil.Process().memory_info().rss / 1e6)

        threading.Thread(target=watch, daemon=True).start()
        table = ph.batch(
            CASE, SEPARATE, [*METRICS, megabytes], count=count, store=folder, workers=2
        )
        over.set()
    met = verdict(f"{count:,} samples, all ok", (table["status"] == "ok").all())
    for who, sizes in (("Worker", list(table["megabytes"].dropna())), ("Driver", driver)):
        early, late = max(sizes[: len(sizes) // 2]), max(sizes[len(sizes) // 2 :])
        text = f"{who}: {early:.0f} MB in the first half, {late:.0f} MB in the second, within 5 %"
        met &= verdict(text, late <= 1.05 * early)

    differences = []
    for _, row in table.sample(20, random_state=0).iterrows():
        names = [title.removesuffix(" [x]") for title in table if title.endswith(" [x]")]
        modes = ph.modes(CASE.with_values({n: CASE[n] * row[f"{n} [x]"] for n in names}))
        single = [modes.stable, modes.damping.min(), modes.dominant.imag / (2 * np.pi)]
        differences += [abs(float(row[m]) - float(v)) for m, v in zip(METRICS, single, strict=True)]
    text = f"20 rows differ from single runs by {max(differences):.1e}, at most 1e-8"
    return verdict(text, max(differences) <= 1e-8) and met


def scaling(count):
    """Wall time of the whole call, with the start of the workers. One and two take five turns."""
    ph.batch(CASE, SEPARATE, METRICS, count=2, workers=1, progress=False)  # imports
    seconds, tables = [], []
    for workers in (1, 2) * 5:
        start = time.perf_counter()
        tables.append(ph.batch(CASE, SEPARATE, METRICS, count=count, workers=workers))
        seconds.append(time.perf_counter() - start)
    same = verdict("All give the same table, bit for bit", all(map(tables[0].equals, tables)))
    ones, twos = np.reshape(seconds, (-1, 2)).T
    least, ratio, most = np.quantile(ones / twos, [0, 0.5, 1])
    text = f"One worker {np.median(ones):.1f} s, two {np.median(twos):.1f} s: {ratio:.2f} times"
    text += f" as fast ({least:.2f} to {most:.2f}), at least 1.7"
    return verdict(text, ratio >= 1.7) and same


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, memory, scaling)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--samples", type=int, default=10_000)
    parser.add_argument("--only", choices=parts)
    given = parser.parse_args()
    results = [part(given.samples) for name, part in parts.items() if given.only in (None, name)]
    sys.exit(not all(results))
