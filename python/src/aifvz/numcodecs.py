"""The codec for numcodecs, and so for Zarr's format 2. Its entry point has the id `aifvz`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numcodecs.abc import Codec

from aifvz import _native
from aifvz._arrays import is_array, is_fortran_buffer
from aifvz._bulk import compress, decompress
from aifvz._settings import DEFAULT_LEVEL, Encoding

if TYPE_CHECKING:
    from aifvz._arrays import Data

__all__ = ["Aifvz"]


class Aifvz(Codec):  # type: ignore[misc]  # numcodecs ships no types.
    """Compresses each chunk to one frame, guided by its type and shape.

    Args:
        level: The effort, from 1 (fastest) to 9 (smallest).
    """

    codec_id = "aifvz"

    def __init__(self, level: int = DEFAULT_LEVEL) -> None:
        # Refuses a wrong level now, and not when a worker writes the first chunk.
        _native.Encoder(Encoding(level))
        self.level = int(level)

    def encode(self, buf: Data) -> bytes:
        return compress(_in_memory_order(buf), self.level)

    def decode(self, buf: Data, out: Data | None = None) -> Data:
        if out is None:
            return decompress(buf)
        decompress(buf, _in_memory_order(out))
        return out


def _in_memory_order(data: Data) -> Data:
    """Codecs take a Fortran array's bytes as they lie, which is the C order of its transpose."""
    if is_fortran_buffer(data):
        data = np.asarray(data)
    return data.T if is_array(data) and data.flags.fnc else data
