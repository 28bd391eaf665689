"""Whole buffers at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar, overload

from aifvz import _native
from aifvz._arrays import bytes_of, hints_of, is_array
from aifvz._settings import DEFAULT_LEVEL, Decoding, Encoding, Model

if TYPE_CHECKING:
    from aifvz._arrays import Data

Out = TypeVar("Out", bound="Data")


def compress(
    data: Data,
    level: int = DEFAULT_LEVEL,
    *,
    threads: int = 1,
    model: Model = "auto",
    checksums: bool = True,
    block_size: int | None = None,
    codebook: _native.Codebook | None = None,
    detached: bool = False,
) -> bytes:
    """Compresses the bytes of `data`, in C order, to one frame.

    An array's type and shape guide the compressor, but are not stored.

    Args:
        data: Any buffer, or a NumPy array. It must not change during the call.
        level: The effort, from 1 (fastest) to 9 (smallest).
        threads: How many to use, or 0 for one a core. The frame does not depend on it.
        model: How to turn the content into symbols; `"auto"` chooses for each block.
        checksums: Whether each block carries a CRC-32.
        block_size: Code blocks of this many bytes, each on its own.
        codebook: Code with this codebook, which the frame then carries.
        detached: Store only the codebook's id, so that decompressing needs the codebook too.
    """
    hints = hints_of(data)
    settings = Encoding(level, threads, model, checksums, block_size, codebook, detached, hints)
    return _native.compress(bytes_of(data), settings)


@overload
def decompress(
    data: Data,
    out: None = None,
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: _native.Codebook | None = None,
) -> bytes: ...
@overload
def decompress(
    data: Data,
    out: Out,
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: _native.Codebook | None = None,
) -> Out: ...
def decompress(
    data: Data,
    out: Data | None = None,
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: _native.Codebook | None = None,
) -> Data:
    """Decompresses one frame, or several in a row, and returns the content as `bytes` or as `out`.

    Args:
        data: The frames. They must not change during the call.
        out: A writable buffer or a NumPy array of just the content's size, to fill in C order.
        max_output: Refuse content of more bytes than this. Set it for untrusted input.
        threads: How many to use, or 0 for one a core.
        codebook: The codebook of detached frames.

    Raises:
        Error: The frames are damaged, or their content does not fit.
    """
    frames, settings = bytes_of(data), Decoding(threads, codebook, max_output)
    if out is None:
        return _native.decompress(frames, settings)
    if not is_array(out):
        _native.decompress_into(frames, out, settings)
    elif out.flags.c_contiguous:
        _native.decompress_into(frames, bytes_of(out), settings)
    else:
        contiguous = out.copy(order="C")
        _native.decompress_into(frames, bytes_of(contiguous), settings)
        out[...] = contiguous
    return out
