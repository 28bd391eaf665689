"""The compression for fsspec. `test_dask.py` has it on a cluster."""

import dask.bag
import fsspec
import pytest

import aifvz


@pytest.fixture(autouse=True)
def registered():
    aifvz.register_fsspec()


def test_fsspec_goes_by_the_suffix(text):
    with fsspec.open("memory://log.aifvz", "wb", compression="infer") as file:
        file.write(text)
    assert aifvz.decompress(fsspec.filesystem("memory").cat("log.aifvz")) == text
    with fsspec.open("memory://log.aifvz", "rt", compression="aifvz", encoding="utf-8") as file:
        assert file.read() == text.decode()


def test_a_pool_of_processes_reads_logs(tmp_path, text, lines):
    for name in "ab":
        (tmp_path / f"{name}.log.aifvz").write_bytes(aifvz.compress(text))
    logs = dask.bag.read_text(str(tmp_path / "*.log.aifvz"), encoding="utf-8")
    assert logs.compute(scheduler="processes", num_workers=1) == lines * 2
