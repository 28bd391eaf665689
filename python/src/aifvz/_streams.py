"""The two directions of an `AifvzFile`, over any file in binary mode."""

from __future__ import annotations

import errno
import io
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING

from aifvz import _native

if TYPE_CHECKING:
    from typing_extensions import Buffer

    from aifvz._settings import Decoding

STEP_BYTES = 8 << 20
"""The most content in one native call. It bounds what is held, and the wait for Ctrl-C."""


class Reader(io.RawIOBase):
    """Decodes in order, on any number of threads, until a seek calls for the frames' indexes."""

    def __init__(self, file: IO[bytes], settings: Decoding) -> None:
        self._file, self._settings = file, settings
        self._origin = file.tell() if getattr(file, "seekable", bool)() else None
        self._offset = 0
        self._decoder = self._new_decoder(seeking=False)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Buffer, /) -> int:
        size = self._decoder.read(self._offset, buffer)
        self._offset += size
        return size

    def readall(self) -> bytes:
        content, room = io.BytesIO(), memoryview(bytearray(1 << 20))
        while size := self.readinto(room):
            content.write(room[:size])
        return content.getvalue()

    def tell(self) -> int:
        return self._offset

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence != io.SEEK_SET:
            offset += self._offset if whence == io.SEEK_CUR else self._content_size()
        if offset < 0:
            raise ValueError(f"negative seek position {offset}")
        if self._origin is None and offset >= self._offset:
            while self._offset < offset and self.read(min(offset - self._offset, STEP_BYTES)):
                pass
        elif offset != self._offset:
            self._offset = min(offset, self._content_size())
        return self._offset

    def _content_size(self) -> int:
        """Also makes the decoder one that seeks."""
        while (size := self._decoder.content_size()) is None:
            if self._origin is None:
                raise io.UnsupportedOperation("the compressed file can only be read forwards")
            place = self._file.tell()
            try:
                self._file.seek(self._origin)
                self._decoder = self._new_decoder(seeking=True)
            except BaseException:
                self._file.seek(place)
                raise
        return size

    def _new_decoder(self, *, seeking: bool) -> _native.Decoder:
        file = self._file
        # On a pipe, `read` would wait for more than the writer has flushed.
        read = file.read if self._origin is not None else getattr(file, "read1", file.read)
        source = SimpleNamespace(read=read, seek=file.seek if seeking else None)
        return _native.Decoder(source, self._settings, seeking)


class Writer:
    """Writes one frame."""

    def __init__(self, file: IO[bytes], encoder: _native.Encoder) -> None:
        self._file, self._encoder = file, encoder
        self._offset = 0

    def write(self, content: memoryview) -> int:
        for start in range(0, len(content), STEP_BYTES):
            self._send(self._encoder.write(content[start : start + STEP_BYTES]))
        self._offset += len(content)
        return len(content)

    def flush(self) -> None:
        self._send(self._encoder.flush())
        getattr(self._file, "flush", bool)()

    def close(self) -> None:
        self._send(self._encoder.finish())
        getattr(self._file, "flush", bool)()

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._offset

    def seek(self, offset: int, whence: int, /) -> int:
        target = offset if whence == io.SEEK_SET else self._offset + offset
        if target < self._offset:
            raise io.UnsupportedOperation("cannot seek backwards while writing")
        while self._offset < target:
            self.write(memoryview(bytes(min(target - self._offset, STEP_BYTES))))
        return target

    def _send(self, piece: bytes) -> None:
        while piece:
            written = self._file.write(piece)
            # Only an unbuffered file takes less than it is given.
            if not isinstance(self._file, io.RawIOBase):
                return
            if not written:
                raise BlockingIOError(errno.EAGAIN, "the file takes no more bytes")
            piece = piece[written:]
