"""Columns through Arrow's PyCapsule interface."""

import gc

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import aifvz

TYPES = [pa.string(), pa.large_string(), pa.string_view()]
TYPES += [pa.binary(), pa.large_binary(), pa.binary_view()]


@pytest.fixture(scope="module", params=["auto", None])
def book(lines, request):
    return aifvz.Codebook.train(lines[:300], contexts=request.param)


@pytest.fixture(scope="module")
def rows(lines):
    """With nulls, and rows that are empty, or short enough to lie inside a view."""
    return [line[: number % 50] if number % 7 else None for number, line in enumerate(lines[:200])]


def values(array):
    array = pa.array(array)
    array.validate(full=True)
    assert array.type == pa.binary()
    return array.to_pylist()


def check(book, column, rows):
    coded = book.encode_arrow(column)
    assert len(coded) == len(rows)
    assert values(coded) == [None if row is None else book.encode(row) for row in rows]
    assert values(book.decode_arrow(coded)) == values(pa.array(rows, pa.binary()))


@pytest.mark.parametrize("kind", TYPES, ids=str)
def test_nulls_slices_and_chunks_keep_their_rows(book, rows, kind):
    whole = pa.array(rows, kind)
    for start, end in [(0, 200), (3, 150), (8, 14), (7, 8), (9, 9)]:
        check(book, whole[start:end], rows[start:end])
    chunks = [whole[1:6], whole[:0], whole[13:], whole[7:8]]
    check(book, pa.chunked_array(chunks), rows[1:6] + rows[13:] + rows[7:8])
    check(book, pa.chunked_array([], kind), [])


def test_other_columns_of_bytes_are_taken(book):
    check(book, pa.array([b"ab", None, b"cd"], pa.binary(2))[1:], [None, b"cd"])
    check(book, pa.nulls(3), [None] * 3)
    check(book, pl.Series([None] * 3), [None] * 3)
    check(book, pa.array(["x" * 100_000, "y"]), ["x" * 100_000, "y"])


def test_pandas_and_polars_go_in_and_come_out(book, rows):
    check(book, pd.Series(rows), rows)
    check(book, pl.concat([pl.Series(rows), pl.Series(rows)[5:]], rechunk=False), rows + rows[5:])
    restored = book.decode_arrow(pl.Series(book.encode_arrow(pl.Series(rows))))
    assert pl.Series(restored).cast(pl.String).to_list() == rows
    assert pa.array(restored, pa.string()).to_pylist() == rows


def test_training_skips_nulls(rows):
    present = [row for row in rows if row is not None]
    columns = [
        pa.array(rows),
        pl.Series(rows),
        pd.Series(rows),
        pd.Series(present, dtype="category"),
    ]
    assert {aifvz.Codebook.train(column) for column in columns} == {aifvz.Codebook.train(present)}


def test_it_needs_no_pyarrow(python):
    program = """
import sys
sys.modules["pyarrow"] = None
import aifvz, pandas, polars
book = aifvz.Codebook.train(pandas.Series(["a", "b"]))
print(polars.Series(book.decode_arrow(book.encode_arrow(polars.Series(["a", None])))).to_list())
"""
    assert python(program) == "[b'a', None]\n"


def test_the_input_is_released_and_the_result_stands_alone(book, rows):
    gc.collect()
    before = pa.total_allocated_bytes()
    results = [book.encode_arrow(pa.array(rows)), book.encode_arrow(pa.chunked_array([rows]))]
    with pytest.raises(TypeError):
        book.encode_arrow(pa.chunked_array([[1, 2]]))
    assert pa.total_allocated_bytes() == before
    arrays = [pa.array(result) for result in results * 2]
    del results
    assert values(book.decode_arrow(arrays[0])) == values(pa.array(rows, pa.binary()))
    assert arrays == arrays[:1] * 4


def test_errors_name_the_cause_and_the_row(book, lines):
    coded = book.encode(lines[0])
    for damaged, cause in [(coded[:-1], "cut short"), (b"", "cut short"), (b"\xff" * 20, "length")]:
        with pytest.raises(aifvz.Error, match=f"message 3: .*{cause}"):
            book.decode_arrow(pa.chunked_array([[None, coded], [None, damaged] + [coded] * 40]))
    with pytest.raises(aifvz.OutputTooLargeError):
        book.decode_arrow(pa.array([coded, coded]), max_output=2 * len(lines[0]) - 1)
    with pytest.raises(ValueError, match="UTF"):
        pa.array(book.decode_arrow(pa.array([book.encode(b"\xff")])), pa.string())
    with pytest.raises(TypeError, match="strings or bytes, not of Int64"):
        book.encode_arrow(pa.array([1]))
    with pytest.raises(TypeError, match=r"__arrow_c_array__.* not list"):
        book.encode_arrow(["a"])


@pytest.mark.parametrize(
    ("method", "make", "take"),
    [
        ("__arrow_c_array__", pa.array, pa.array),
        ("__arrow_c_stream__", lambda rows: pa.chunked_array([rows]), pa.chunked_array),
    ],
)
def test_a_used_capsule_is_refused(book, method, make, take):
    capsules = getattr(make(["a"]), method)()
    exporter = type("Exporter", (), {method: lambda *_: capsules})()
    take(exporter)
    with pytest.raises(ValueError, match="used already"):
        book.encode_arrow(exporter)
