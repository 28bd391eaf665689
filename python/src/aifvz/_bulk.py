"""Whole buffers at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar, overload

from aifvz import _native
from aifvz._arrays import bytes_of, hints_of, is_array
from aifvz._settings import DEFAULT_LEVEL, Decoding, Encoding, Model, as_tuple

if TYPE_CHECKING:
    from aifvz._arrays import Data
    from aifvz._settings import Codebooks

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
    long: bool | int = False,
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
        long: Find repeats up to 128 MiB back if `True`, or up to this many bytes, at most 2 GiB.
    """
    settings = Encoding(
        level, threads, model, checksums, block_size, codebook, detached, long, hints_of(data)
    )
    return _native.compress(bytes_of(data), settings)


@overload
def decompress(
    data: Data,
    out: None = None,
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: Codebooks = None,
    long: bool | int = False,
) -> bytes: ...
@overload
def decompress(
    data: Data,
    out: Out,
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: Codebooks = None,
    long: bool | int = False,
) -> Out: ...
def decompress(
    data: Data,
    out: Data | None = None,
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: Codebooks = None,
    long: bool | int = False,
) -> Data:
    """Decompresses one frame, or several in a row, and returns the content as `bytes` or as `out`.

    Args:
        data: The frames. They must not change during the call.
        out: A writable buffer or a NumPy array of just the content's size, to fill in C order.
        max_output: Refuse content of more bytes than this. Set it for untrusted input.
        threads: How many to use, or 0 for one a core.
        codebook: The codebook of detached frames, or several, among which each finds its own.
        long: Allow frames whose repeats lie up to this many bytes back, and not just 128 MiB.

    Raises:
        Error: The frames are damaged, or their content does not fit.
    """
    frames, settings = bytes_of(data), Decoding(threads, as_tuple(codebook), max_output, long)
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
