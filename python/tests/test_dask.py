"""Zarr arrays written by the worker processes of a cluster, on the loopback address."""

import dask.array
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster

import aifvz


@pytest.fixture(scope="module")
def address():
    # The scheduler serves HTTP even without a dashboard, so that is given a free port.
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster.scheduler_address


def test_workers_write_an_array_and_read_it_back(address, tmp_path, walk):
    array = zarr.create_array(
        tmp_path, shape=walk.shape, dtype="i4", chunks=(5000, 3), compressors=aifvz.zarr.Aifvz()
    )
    with Client(address):
        dask.array.from_array(walk, chunks=array.chunks).store(array, lock=False)
        np.testing.assert_array_equal(dask.array.from_zarr(str(tmp_path)).compute(), walk)
    np.testing.assert_array_equal(zarr.open_array(tmp_path)[:], walk)
    assert (tmp_path / "c/0/0").read_bytes() == aifvz.compress(walk[:5000])


def test_the_manuals_example_runs(address, examples, python, tmp_path):
    (example,) = (block for block in examples("docs/python.md") if "Client(" in block)
    local = example.replace("tcp://scheduler.example:8786", address)
    assert f'Client("{address}")' in local
    mean = python(local.replace("/shared", tmp_path.as_posix()))
    assert float(mean) == pytest.approx(zarr.open_array(tmp_path / "values.zarr")[:].mean())
