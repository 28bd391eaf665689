"""`compress` and `decompress`."""

import array
import ctypes
import mmap
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import aifvz
from aifvz._arrays import hints_of

DTYPES = ["?", "u1", "i1", "<u2", ">i2", "<i4", "<u8", "<f2", "<f4", ">f8", "g", "<c8", "M8[s]"]
DTYPES += ["m8[ns]", "S3", "U2", "<i2,<f4"]


def test_the_frames_are_the_command_lines(cli, text, walk):
    assert aifvz.compress(text) == cli(data=text)
    options = aifvz.compress(text, 7, model="lz", checksums=False, block_size=5000, threads=2)
    assert options == cli("-7", "--model=lz", "--no-check", "--block-size=5000", data=text)
    assert aifvz.compress(walk) == cli("--type=i32", "--channels=3", data=walk.tobytes())


def test_any_buffer_round_trips(text):
    with mmap.mmap(-1, 5000) as mapped:
        buffers = [b"", bytearray(text), memoryview(text)[::3], array.array("d", range(99)), mapped]
        buffers += [array.array("i"), (ctypes.c_int16 * 3)(1, 2, 3), np.float32(1.5)]
        for buffer in buffers:
            frame = aifvz.compress(buffer)
            assert aifvz.decompress(bytearray(frame)) == memoryview(buffer).tobytes()


@pytest.mark.parametrize("dtype", DTYPES)
def test_any_array_round_trips_in_c_order(walk, dtype):
    whole = (walk[:600] % 100).astype(dtype)
    for values in [whole, whole.T, whole[::-2, 1], whole[:0], whole[1, 1, ...]]:
        frame = aifvz.compress(values)
        assert aifvz.decompress(frame) == np.ascontiguousarray(values).tobytes()
        for order in "CF":
            out = np.zeros(values.shape, dtype, order)
            assert aifvz.decompress(frame, out=out) is out
            np.testing.assert_array_equal(out, values)


@pytest.mark.parametrize(
    ("data", "element", "channels"),
    [
        (b"bytes", None, None),
        (array.array("H", [1]), "u2", None),
        (memoryview(bytes(48)).cast("f", (6, 2)), "f4", 2),
        (np.zeros((9, 9, 3), "u1"), "u1", 3),
        (np.zeros((1, 9), "<f8"), "f8", None),
        (np.zeros((9, 100), "<f2"), "f2", None),
        (np.zeros(9, "<c8"), "f4", 2),
        (np.zeros(9, "<M8[ns]"), "i8", None),
        (np.zeros((9, 2), ">f4"), None, None),
    ],
)
def test_type_and_shape_become_hints(data, element, channels):
    assert hints_of(data)[:2] == (element, channels)


def test_what_is_no_content_is_refused():
    for data in ["text", 5, None, np.array([object()]), np.array(["a"], "T")]:
        with pytest.raises(TypeError):
            aifvz.compress(data)
    with pytest.raises(TypeError, match="references"):
        aifvz.decompress(aifvz.compress(bytes(8)), out=np.array([None]))


def test_out_must_be_writable_apart_and_of_the_right_size():
    frame = aifvz.compress(b"12345678")
    assert aifvz.decompress(frame, bytearray(8)) == b"12345678"
    with pytest.raises(aifvz.OutputTooLargeError, match="has 8 bytes, but the output has 4"):
        aifvz.decompress(frame, np.zeros(1, "i4"))
    with pytest.raises(aifvz.Error, match="has 8 bytes, but the output has 9"):
        aifvz.decompress(frame, bytearray(9))
    for frozen in [bytes(8), np.frombuffer(bytes(8))]:
        with pytest.raises(TypeError, match="read-only"):
            aifvz.decompress(frame, frozen)
    with pytest.raises(BufferError, match="not contiguous"):
        aifvz.decompress(frame, memoryview(bytearray(16))[::2])
    both = memoryview(bytearray(frame))
    with pytest.raises(ValueError, match="overlaps"):
        aifvz.decompress(both, both[:8])


def test_errors_name_the_cause(text):
    frame = aifvz.compress(text)
    damaged = bytearray(frame)
    damaged[len(frame) // 2] ^= 1
    for data, kind, cause in [
        (b"", aifvz.TruncatedError, "empty"),
        (frame[:-1], aifvz.TruncatedError, "truncated"),
        (damaged, aifvz.Error, "block 0 is damaged"),
        (frame + b"x", aifvz.Error, "trailing garbage"),
        (b"\x1f\x8b\x08\0", aifvz.Error, "gzip"),
    ]:
        with pytest.raises(kind, match=cause) as raised:
            aifvz.decompress(data)
        assert repr(pickle.loads(pickle.dumps(raised.value))) == repr(raised.value)
    assert aifvz.decompress(frame + frame) == text + text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"level": 10}, "level is 10"),
        ({"level": -1}, "level is -1"),
        ({"threads": -1}, "threads is -1"),
        ({"model": "zip"}, "model is"),
        ({"block_size": 0}, "block size is 0"),
        ({"detached": True}, "needs a codebook"),
    ],
)
def test_wrong_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        aifvz.compress(b"", **options)


def test_max_output_stops_a_bomb():
    frame = aifvz.compress(bytes(1 << 20))
    assert len(aifvz.decompress(frame, max_output=1 << 20)) == 1 << 20
    with pytest.raises(aifvz.OutputTooLargeError, match="limit of 1000000000 bytes"):
        aifvz.decompress(frame * 100_000, max_output=10**9)


def test_other_threads_run_during_a_call(text):
    content = text * 200
    frame = aifvz.compress(content, 1, model="bytes")

    def lets_another_run(call):
        go, ran = threading.Event(), []
        other = threading.Thread(target=lambda: go.wait() and ran.append(True))
        other.start()
        go.set()
        result = any(call() and ran for _ in range(20))
        other.join()
        return result

    # Now a thread runs only when another lets go of the interpreter.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        assert not lets_another_run(lambda: content.count(b"GET"))
        assert lets_another_run(lambda: aifvz.compress(content, 1, model="bytes"))
        assert lets_another_run(lambda: aifvz.decompress(frame))
    finally:
        sys.setswitchinterval(interval)


def test_threads_share_nothing(text):
    jobs = [(text[start:], 1 + start % 4) for start in range(100_000, 100_040)]
    with ThreadPoolExecutor(12) as pool:
        frames = list(pool.map(lambda job: aifvz.compress(*job), jobs))
        assert list(pool.map(aifvz.decompress, frames)) == [content for content, _ in jobs]
    assert frames == [aifvz.compress(*job) for job in jobs]


def test_the_package_needs_nothing_else(python):
    program = "import aifvz, sys; aifvz.compress(b''); print({'numpy', 'zarr'} & set(sys.modules))"
    assert python(program) == "set()\n"
