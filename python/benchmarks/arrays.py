"""Loads the files of numbers in some folders as arrays, going by their names and headers."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]

# Zarr and NumPy have no bfloat16, so it is stored as its bits.
HEADERLESS = {".i8": "i1", ".i16": "<i2", ".i32": "<i4", ".i64": "<i8", ".u16": "<u2"}
HEADERLESS |= {".u32": "<u4", ".f16": "<f2", ".bf16": "<u2", ".f32": "<f4", ".f64": "<f8"}


def arrays_in(folders: list[Path]) -> Iterator[tuple[str, Array]]:
    for path in (path for folder in folders for path in sorted(folder.iterdir())):
        if (values := load(path)) is not None:
            yield path.name, values


def load(path: Path) -> Array | None:
    match path.suffix:
        case ".npy":
            return np.asarray(np.load(path))
        case ".wav":
            return load_sound(path)
        case ".ppm":
            return load_picture(path.read_bytes())
        case ".safetensors":
            return load_tensors(path.read_bytes())
        case suffix if suffix in HEADERLESS:
            # `-w512` in a name gives the width of an image.
            values, width = np.fromfile(path, HEADERLESS[suffix]), re.search(r"-w(\d+)", path.stem)
            return values.reshape(-1, int(width[1])) if width else values
        case _:
            return None


def load_sound(path: Path) -> Array:
    """Frames by channels. Samples of 24 bits become 32-bit integers."""
    data = path.read_bytes()
    form, start = data.index(b"fmt ") + 8, data.index(b"data") + 8
    channels, width = data[form + 2], data[form + 14] // 8
    samples = data[start : start + int.from_bytes(data[start - 4 : start], "little")]
    if width != 3:
        return np.frombuffer(samples, f"<i{width}").reshape(-1, channels)
    padded = np.pad(np.frombuffer(samples, "u1").reshape(-1, 3), [(0, 0), (1, 0)])
    return np.asarray(padded.view("<i4") >> 8).reshape(-1, channels)


def load_picture(data: bytes) -> Array | None:
    header = re.match(rb"P6\s+(\d+)\s+(\d+)\s+255\s", data)
    if header is None:
        return None
    return np.frombuffer(data[header.end() :], "u1").reshape(int(header[2]), int(header[1]), 3)


def load_tensors(data: bytes) -> Array | None:
    """All the tensors in a row, if they are all `float32`."""
    start = 8 + int.from_bytes(data[:8], "little")
    types = {tensor.get("dtype", "F32") for tensor in json.loads(data[8:start]).values()}
    return np.frombuffer(data[start:], "<f4") if types == {"F32"} else None
