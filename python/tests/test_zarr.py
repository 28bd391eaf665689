"""The codecs for Zarr and numcodecs."""

import pickle

import numcodecs
import numpy as np
import pytest
import zarr

import aifvz


def test_a_chunk_is_the_frame_of_its_array(tmp_path, walk):
    for version, codec, key in [
        (3, aifvz.zarr.Aifvz(level=5), "c/1/0"),
        (2, aifvz.numcodecs.Aifvz(level=5), "1.0"),
    ]:
        store = tmp_path / str(version)
        zarr.create_array(
            store, data=walk, chunks=(9000, 3), compressors=codec, zarr_format=version
        )
        assert (store / key).read_bytes() == aifvz.compress(walk[9000:18_000], level=5)
        assert zarr.open_array(store).compressors == (pickle.loads(pickle.dumps(codec)),)


@pytest.mark.parametrize("version", [2, 3])
def test_a_reader_needs_no_import(tmp_path, python, walk, version):
    codec = aifvz.zarr.Aifvz() if version == 3 else aifvz.numcodecs.Aifvz()
    zarr.create_array(tmp_path / "a", data=walk, compressors=codec, zarr_format=version)
    assert int(python("import zarr; print(zarr.open_array('a')[:].sum())")) == walk.sum()


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "f2", "f8", "c8", "M8[s]"])
@pytest.mark.parametrize(
    "layout",
    [
        {"compressors": aifvz.zarr.Aifvz()},
        {"compressors": aifvz.zarr.Aifvz(), "shards": (200, 2)},
        {"compressors": [zarr.codecs.GzipCodec(), aifvz.zarr.Aifvz()]},
        {"compressors": aifvz.zarr.Aifvz(), "filters": zarr.codecs.TransposeCodec(order=(1, 0))},
        {"compressors": aifvz.numcodecs.Aifvz(), "zarr_format": 2, "order": "F"},
    ],
)
def test_every_type_and_layout_round_trips(walk, dtype, layout):
    values = (walk[:250] % 100).astype(dtype)
    array = zarr.create_array({}, shape=values.shape, dtype=dtype, chunks=(100, 2), **layout)
    array[:] = values
    array[7, 1] = values[7, 1] = values[0, 0]
    np.testing.assert_array_equal(array[:], values)


def test_strings_of_any_length_round_trip(lines):
    array = zarr.create_array({}, data=np.array(lines, "T"), compressors=aifvz.zarr.Aifvz())
    assert list(array[:]) == lines


def test_numcodecs_fills_an_array_in_memory_order(walk):
    codec, values = numcodecs.get_codec({"id": "aifvz", "level": 2}), np.asfortranarray(walk)
    frame = codec.encode(values)
    assert codec.decode(frame) == values.tobytes(order="F")
    np.testing.assert_array_equal(codec.decode(frame, out=np.empty_like(values)), values)


@pytest.mark.parametrize("codec", [aifvz.zarr.Aifvz, aifvz.numcodecs.Aifvz])
def test_a_wrong_level_is_refused_at_once(codec):
    with pytest.raises(ValueError, match="level is 22"):
        codec(level=22)
