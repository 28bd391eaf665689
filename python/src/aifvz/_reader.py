"""An `AifvzFile` that reads, over any file in binary mode."""

from __future__ import annotations

import io
import weakref
from typing import IO, TYPE_CHECKING

from aifvz import _native

if TYPE_CHECKING:
    from typing_extensions import Buffer

    from aifvz._settings import Decoding

STEP_BYTES = 1 << 20
"""What `readall` and a seek without an index decode at a time. More makes fewer native calls."""

CANNOT_SEEK = (AttributeError, NotImplementedError, OSError, TypeError, ValueError)
"""What files raise for a `seek` or a `tell` that they lack."""


class Source:
    """The compressed file, as the native decoder calls it."""

    def __init__(self, file: IO[bytes], *, can_rewind: bool) -> None:
        self._file = file
        # On a pipe, `read` would wait for more than the writer has flushed.
        self.read = file.read if can_rewind else getattr(file, "read1", file.read)
        try:
            self.origin = self.tell() if can_rewind else None
        except CANNOT_SEEK:
            self.origin = None

    def tell(self) -> int:
        return self._file.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Asks little of the file's own: it may return nothing, and need take no `whence`."""
        if whence == io.SEEK_SET:
            self._file.seek(offset)
            return offset
        if (offset, whence) != (0, io.SEEK_CUR):
            self._file.seek(offset, whence)
        return self.tell()


class Reader(io.RawIOBase):
    """Decodes in order, on any number of threads, until a seek calls for the frames' indexes.

    Those lie at the ends of the frames. Where the file cannot get there, this seeks as `gzip` does:
    by decoding onwards, from the start if need be.
    """

    def __init__(self, source: Source, settings: Decoding) -> None:
        self._source, self._settings = source, settings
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
        content, room = io.BytesIO(), memoryview(bytearray(STEP_BYTES))
        while size := self.readinto(room):
            content.write(room[:size])
        return content.getvalue()

    def tell(self) -> int:
        return self._offset

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence != io.SEEK_SET:
            offset += self._offset if whence == io.SEEK_CUR else self._end()
        offset = max(offset, 0)
        if offset == self._offset:
            return offset
        if (size := self._indexed_size()) is not None:
            self._offset = offset if offset <= size else self._end()
            return self._offset
        if offset < self._offset:
            self._rewind()
        while self._offset < offset and self.read(min(offset - self._offset, STEP_BYTES)):
            pass
        return self._offset

    def _end(self) -> int:
        """The length of the content. A file that is cut short has none, and raises."""
        if (size := self._indexed_size()) is None:
            while self.read(STEP_BYTES):
                pass
            return self._offset
        self._decoder.read(size, bytearray(1))
        return size

    def _indexed_size(self) -> int | None:
        """Changes to a decoder that seeks, if the file allows it. Returns how much it can read."""
        source, size = self._source, self._decoder.content_size()
        if size is not None or source.origin is None:
            return size
        place = source.tell()
        try:
            source.seek(0, io.SEEK_END)
        except CANNOT_SEEK:
            return None
        try:
            source.seek(source.origin)
            self._decoder = self._new_decoder(seeking=True)
        except BaseException:
            source.seek(place)
            raise
        return self._decoder.content_size()

    def _rewind(self) -> None:
        if self._source.origin is None:
            raise io.UnsupportedOperation("the compressed file can only be read forwards")
        self._source.seek(self._source.origin)
        self._offset, self._decoder = 0, self._new_decoder(seeking=False)

    def _new_decoder(self, *, seeking: bool) -> _native.Decoder:
        # The collector cannot see into a native object, so that must not keep the file alive.
        return _native.Decoder(weakref.proxy(self._source), self._settings, seeking)
