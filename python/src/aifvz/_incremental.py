"""Streams without a file, after `zlib`'s objects."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from aifvz import _native
from aifvz._arrays import bytes_of
from aifvz._settings import DEFAULT_LEVEL, Decoding, Encoding, Model, as_tuple
from aifvz._writer import Writer

if TYPE_CHECKING:
    from aifvz._arrays import Data
    from aifvz._settings import Codebooks

# The values of `zlib`'s constants. The modes between them all flush.
Z_NO_FLUSH = 0
Z_FINISH = 4


class Compress:
    """What `compressobj` returns. The pieces that it gives, in order, are one frame."""

    def __init__(self, settings: Encoding) -> None:
        self._piece = io.BytesIO()
        self._writer = Writer(self._piece, _native.Encoder(settings))

    def compress(self, data: Data, /) -> bytes:
        """Takes more content, and returns the next piece of the frame, which is often empty."""
        self._writer.write(bytes_of(data))
        return self._take()

    def flush(self, mode: int = Z_FINISH, /) -> bytes:
        """Returns the rest of the frame.

        With `zlib.Z_SYNC_FLUSH` the frame stays open, and all content so far can be decoded.
        """
        if not Z_NO_FLUSH <= mode <= Z_FINISH:
            raise ValueError(f"invalid flush mode: {mode!r}")
        if mode == Z_FINISH:
            self._writer.close()
        elif mode != Z_NO_FLUSH:
            self._writer.flush()
        return self._take()

    def _take(self) -> bytes:
        piece = self._piece.getvalue()
        self._piece.seek(0)
        self._piece.truncate()
        return piece


class Decompress:
    """What `decompressobj` returns. It reads one frame."""

    def __init__(self, settings: Decoding) -> None:
        self._decoder = _native.FrameDecoder(settings)
        self.eof = False
        """Whether the frame has ended, and all its content has been returned."""
        self.unconsumed_tail = b""
        """The input that `max_length` left over. Pass it to the next call."""
        self.unused_data = b""
        """The input after the frame."""

    def decompress(self, data: Data, /, max_length: int = 0) -> bytes:
        """Takes more of the frame, and returns content: at most `max_length` bytes, if not 0."""
        if max_length < 0:
            raise ValueError("max_length must not be negative")
        return self._decode(bytes_of(data), max_length or None, is_last=False)

    def flush(self, length: int = 0, /) -> bytes:
        """Ends the input, and returns the rest of the content. `length` is ignored.

        Raises:
            TruncatedError: The frame is not complete. `zlib` is silent here.
        """
        return self._decode(memoryview(self.unconsumed_tail), None, is_last=True)

    def _decode(self, data: memoryview, limit: int | None, *, is_last: bool) -> bytes:
        content, taken = b"", 0
        if not self.eof:
            content, taken, self.eof = self._decoder.decode(data, limit, is_last)
        rest = bytes(data[taken:])
        self.unconsumed_tail = b"" if self.eof else rest
        self.unused_data += rest if self.eof else b""
        return content


def compressobj(
    level: int = DEFAULT_LEVEL,
    *,
    threads: int = 1,
    model: Model = "auto",
    checksums: bool = True,
    block_size: int | None = None,
    codebook: _native.Codebook | None = None,
    detached: bool = False,
    long: bool | int = False,
) -> Compress:
    """An object that makes one frame of content in pieces. The arguments are `compress`'s."""
    settings = Encoding(level, threads, model, checksums, block_size, codebook, detached, long)
    return Compress(settings)


def decompressobj(
    *,
    max_output: int | None = None,
    threads: int = 1,
    codebook: Codebooks = None,
    long: bool | int = False,
) -> Decompress:
    """An object that reads one frame in pieces. The arguments are `decompress`'s."""
    return Decompress(Decoding(threads, as_tuple(codebook), max_output, long))
