"""The codec for Zarr's format 3. Zarr finds it by its entry point, so a reader needs no import."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from zarr.abc.codec import BytesBytesCodec

from aifvz import _native
from aifvz._arrays import NO_HINTS, bytes_of, hints_of_dtype, is_array
from aifvz._settings import DEFAULT_LEVEL, Decoding, Encoding

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer
    from zarr.core.array_spec import ArraySpec

    from aifvz._arrays import Array
    from aifvz._settings import Hints

__all__ = ["Aifvz"]


@dataclass(frozen=True)
class Aifvz(BytesBytesCodec):
    """Compresses each chunk to one frame, guided by the array's type and the chunk's shape.

    >>> array = zarr.create_array(store, shape=(1000, 1000), dtype="f4", compressors=Aifvz())

    Args:
        level: The effort, from 1 (fastest) to 9 (smallest).
    """

    is_fixed_size = False

    level: int = DEFAULT_LEVEL

    def __post_init__(self) -> None:
        # Refuses a wrong level now, and not when a worker writes the first chunk.
        _native.Encoder(Encoding(self.level))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "aifvz", "configuration": {"level": int(self.level)}}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the content")

    def _encode_sync(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        content = chunk.as_numpy_array()
        settings = Encoding(self.level, hints=_hints(content, spec))
        frame = _native.compress(bytes_of(content), settings)
        return spec.prototype.buffer.from_bytes(frame)

    def _decode_sync(self, frame: Buffer, spec: ArraySpec) -> Buffer:
        chunk = _native.decompress(bytes_of(frame.as_numpy_array()), Decoding())
        return spec.prototype.buffer.from_bytes(chunk)

    async def _encode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._encode_sync, chunk_data, chunk_spec)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._decode_sync, chunk_data, chunk_spec)


def _hints(content: Array, spec: ArraySpec) -> Hints:
    dtype = spec.dtype.to_native_dtype()
    # After another compressor, or around a shard, the bytes are no longer the array's.
    if len(content) != math.prod(spec.shape) * dtype.itemsize:
        return NO_HINTS
    # Zarr does not say which byte order the serializer chose. But if that is not the array's own,
    # the bytes are a view of the converted array.
    if is_array(content.base) and content.base.dtype == dtype.newbyteorder():
        dtype = content.base.dtype
    return hints_of_dtype(dtype, spec.shape)
