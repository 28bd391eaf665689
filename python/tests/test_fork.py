"""A child of `fork` has none of its parent's threads, and must not wait for them."""

import io
import multiprocessing
import os

import pytest

import aifvz

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

THREADED = {"threads": 2, "block_size": 256 << 10}


def passes_in_child(check):
    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(timeout=120)
    child.kill()
    return child.exitcode == 0


def test_threaded_calls_work_before_and_after(text):
    content = text * 10

    def check():
        frame = aifvz.compress(content, **THREADED)
        assert aifvz.decompress(frame, threads=2) == content
        assert aifvz.open(io.BytesIO(frame), threads=2).read() == content

    check()
    assert passes_in_child(check)
    check()


def test_an_inherited_file_with_threads_raises(text):
    content, sink = text * 10, io.BytesIO()
    writing = aifvz.open(sink, "w", **THREADED)
    writing.write(content)
    reading = aifvz.open(io.BytesIO(aifvz.compress(content, **THREADED)), threads=2)
    reading.read(1)

    def check():
        for use in [lambda: writing.write(content), writing.close, reading.read]:
            with pytest.raises(RuntimeError, match="forked"):
                use()
        reading.close()

    assert passes_in_child(check)
    writing.close()
    assert aifvz.decompress(sink.getvalue()) == content == content[:1] + reading.read()
