"""A Dask cluster on this machine, whose workers have neither a compiler nor the cache."""

from contextlib import contextmanager

import pytest


@contextmanager
def bare_cluster(folder, workers=1, threads=1):
    """Yield its client. Whatever its workers need must come from that."""
    distributed = pytest.importorskip("distributed")
    empty = str(folder / "empty")
    bare = {"PYHARNESS_CACHE": empty, "PYHARNESS_NO_DOWNLOAD": "1"}
    with (
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder / "dask"),
            env=bare | {"PATH": empty, "OPENMODELICAHOME": ""},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client
