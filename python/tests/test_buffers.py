"""What counts as content, and in which order its bytes are taken."""

import ctypes
import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import zarr
from zarr.codecs import BytesCodec

import aifvz

FORTRAN = np.asfortranarray(np.arange(90_000).reshape(300, 300))


@pytest.fixture(scope="module")
def book():
    return aifvz.Codebook.train(["ab"])


@pytest.mark.parametrize(
    "references",
    [
        np.array([None]),
        memoryview(np.array([None])),
        memoryview(np.array(None)),
        memoryview(np.zeros(1, [("field", "O")])),
        pickle.PickleBuffer(np.array([None])),
        ctypes.py_object(None),
        (ctypes.py_object * 1)(None),
        (ctypes.c_char_p * 1)(b"text"),
        ctypes.c_wchar_p("text"),
        ctypes.pointer(ctypes.c_int()),
    ],
    ids=lambda it: type(it).__name__,
)
def test_references_are_neither_read_nor_overwritten(book, references):
    frame, codec = aifvz.compress(b"A" * 8), aifvz.numcodecs.Aifvz()
    for use in [
        aifvz.compress,
        codec.encode,
        book.encode,
        book.decode,
        aifvz.Codebook,
        aifvz.open(io.BytesIO(), "w").write,
        aifvz.open(io.BytesIO(frame)).readinto,
        aifvz.open(io.BytesIO(frame)).readinto1,
        lambda it: book.encode_batch([it]),
        lambda it: aifvz.Codebook.train([it]),
        lambda it: aifvz.decompress(frame, it),
        lambda it: codec.decode(frame, it),
    ]:
        with pytest.raises(TypeError, match="references"):
            use(references)


def test_names_of_fields_and_complex_numbers_are_no_references(book):
    values = np.ones(2, [("Ozone", "c8"), ("Z", "c16")])
    assert book.decode(book.encode(memoryview(values))) == values.tobytes()


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_is_not_its_column_names(book, table):
    for use in [aifvz.Codebook.train, book.encode_batch, book.encode_arrow]:
        with pytest.raises(TypeError, match="one of its columns"):
            use(table({"text": ["hello", "world"]}))


@pytest.mark.parametrize(
    ("data", "advice"),
    [(pd.Series([1.5]), r"Series.*to_numpy"), ([1.5], r"list.*numpy\.array"), ("a", "encode")],
)
def test_compress_says_what_it_wants(data, advice):
    with pytest.raises(TypeError, match=advice):
        aifvz.compress(data)


@pytest.mark.parametrize(
    "buffer", [ctypes.create_string_buffer(4), ctypes.c_int32(), memoryview(np.zeros((), "i4"))]
)
def test_buffers_without_shape_or_strides_are_taken(book, buffer):
    assert bytes(aifvz.decompress(aifvz.compress(b"abcd"), buffer)) == b"abcd"
    assert book.decode(book.encode(buffer)) == b"abcd"


def test_numcodecs_takes_any_fortran_buffer_as_it_lies():
    codec, out = aifvz.numcodecs.Aifvz(), np.zeros_like(FORTRAN)
    frame = codec.encode(memoryview(FORTRAN))
    assert frame == codec.encode(FORTRAN)
    codec.decode(frame, memoryview(out))
    np.testing.assert_array_equal(out, FORTRAN)


def test_a_fortran_buffer_is_not_reordered_behind_pickles_back():
    buffer, sink = pickle.PickleBuffer(FORTRAN), io.BytesIO()
    assert aifvz.decompress(aifvz.compress(buffer)) == FORTRAN.tobytes("F")
    with aifvz.open(sink, "w") as file:
        with pytest.raises(BufferError, match="Fortran"):
            file.write(memoryview(FORTRAN))
        pickle.dump(buffer, file, 5)
    assert pickle.loads(aifvz.decompress(sink.getvalue())) == FORTRAN.tobytes("F")


@pytest.mark.parametrize("in_memory", "<>")
@pytest.mark.parametrize(("endian", "stored"), [("little", "<"), ("big", ">")])
def test_zarrs_hints_follow_the_stored_byte_order(walk, in_memory, endian, stored):
    values, store = (walk[:, 1] / 100).astype(in_memory + "f8"), {}
    codecs = {"serializer": BytesCodec(endian=endian), "compressors": aifvz.zarr.Aifvz()}
    zarr.create_array(store, data=values, chunks=values.shape, **codecs)
    assert store["c/0"].to_bytes() == aifvz.compress(values.astype(stored + "f8"))
