"""Zarr arrays, tables and logs, coded by the workers of a cluster, on the loopback address."""

import dask.array
import dask.bag
import dask.dataframe
import numpy as np
import pandas as pd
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


@pytest.mark.parametrize("compression", ["infer", "aifvz"])
def test_workers_read_and_write_tables(address, tmp_path, walk, compression):
    aifvz.register_fsspec()
    table = pd.DataFrame(walk[:3000].astype("i8"), columns=["x", "y", "z"])
    for part in range(3):
        with aifvz.open(tmp_path / f"{part}.csv.aifvz", "wt") as file:
            table[1000 * part :][:1000].to_csv(file, index=False)
    with Client(address):
        parts = dask.dataframe.read_csv(
            tmp_path / "*.csv.aifvz", blocksize=None, compression=compression
        )
        pd.testing.assert_frame_equal(parts.compute().reset_index(drop=True), table)
        parts.to_csv(tmp_path / "copy/*.csv.aifvz", index=False, compression=compression)
    copy, original = (tmp_path / folder / "2.csv.aifvz" for folder in ["copy", "."])
    assert aifvz.decompress(copy.read_bytes()) == aifvz.decompress(original.read_bytes())


def test_workers_read_logs(address, tmp_path, text, lines):
    aifvz.register_fsspec()
    (tmp_path / "a.log.aifvz").write_bytes(aifvz.compress(text))
    with Client(address):
        assert dask.bag.read_text(tmp_path / "a.log.aifvz", encoding="utf-8").compute() == lines
