"""An `AifvzFile` that writes, over any file in binary mode."""

from __future__ import annotations

import contextlib
import io
import os
import threading
from typing import IO

from aifvz import _native
from aifvz._errors import Error

STEP_BYTES = 1 << 20
"""The most content in one native call. It bounds what is held, and the wait for Ctrl-C."""


class Writer:
    """Writes one frame. Threads take turns, so the bytes of one call stay together."""

    def __init__(self, file: IO[bytes], encoder: _native.Encoder) -> None:
        self._file, self._encoder = file, encoder
        # Only an unbuffered file takes less than it is given.
        self._is_raw = isinstance(file, io.RawIOBase)
        # Reentrant, since a signal handler may write too.
        self._lock = threading.RLock()

    def write(self, content: memoryview) -> int:
        with self._lock:
            for start in range(0, len(content), STEP_BYTES):
                self._encoder.write(content[start : start + STEP_BYTES])
                self._encoder.send(self._file.write, self._is_raw)
        return len(content)

    def flush(self) -> None:
        with self._lock:
            self._encoder.flush()
            self._deliver()

    def close(self) -> None:
        with self._lock:
            self._encoder.finish()
            self._deliver()

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        with self._lock:
            return self._encoder.content_size()

    def seek(self, offset: int, whence: int, /) -> int:
        with self._lock:
            target = offset if whence == io.SEEK_SET else self.tell() + offset
            if target < self.tell():
                raise io.UnsupportedOperation("cannot seek backwards while writing")
            while gap := target - self.tell():
                self.write(memoryview(bytes(min(gap, STEP_BYTES))))
        return target

    def _deliver(self) -> None:
        self._encoder.send(self._file.write, self._is_raw)
        getattr(self._file, "flush", bool)()


def check_appendable(path: str | bytes | os.PathLike[str] | os.PathLike[bytes]) -> None:
    """Refuses a file in which no reader would find a new frame: a cut, padded or foreign one."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return
    # A log that may only be written cannot be checked.
    with contextlib.suppress(PermissionError), open(path, "rb") as file:
        try:
            _native.check_end_marks(file)
        except Error as error:
            raise type(error)(f"cannot append to {os.fsdecode(path)!r}: {error}") from None
