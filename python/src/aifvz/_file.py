"""Compressed files that behave like those of `gzip`."""

from __future__ import annotations

import builtins
import io
import os
import pickle
import sys
from collections.abc import Iterable
from typing import IO, TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack, overload

from aifvz import _native
from aifvz._arrays import bytes_of, is_fortran_buffer, view_of
from aifvz._reader import CANNOT_SEEK, Reader, Source
from aifvz._settings import DEFAULT_LEVEL, Codebooks, Decoding, Encoding, Model, as_tuple
from aifvz._writer import Writer, check_appendable

if TYPE_CHECKING:
    from typing_extensions import Buffer

    from aifvz._arrays import Data

File: TypeAlias = "str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase"

READ_BUFFER_BYTES = 128 << 10
"""A larger buffer makes fewer native calls, and decodes more than a small read needs."""


class Options(TypedDict, total=False):
    """The keyword arguments of `AifvzFile`."""

    level: int | None
    threads: int
    model: Model
    checksums: bool
    block_size: int | None
    codebook: Codebooks
    detached: bool
    long: bool | int
    max_output: int | None


class AifvzFile(io.BufferedIOBase):
    """A compressed file in binary mode. See `open`."""

    def __init__(
        self,
        filename: File,
        mode: str = "rb",
        compresslevel: int = DEFAULT_LEVEL,
        *,
        level: int | None = None,
        threads: int = 1,
        model: Model = "auto",
        checksums: bool = True,
        block_size: int | None = None,
        codebook: Codebooks = None,
        detached: bool = False,
        long: bool | int = False,
        max_output: int | None = None,
    ) -> None:
        self._stream: io.BufferedReader[Reader] | Writer | None = None
        self.mode = mode.removesuffix("b") + "b"
        if self.mode not in ("rb", "wb", "ab", "xb"):
            raise ValueError(f"invalid mode: {mode!r}")
        encoder = None
        if self.mode != "rb":
            if isinstance(codebook, Iterable):
                raise TypeError("codebook: a file is written with one, not several")
            # Before the file is opened, so that a wrong option empties nothing.
            level = compresslevel if level is None else level
            encoder = _native.Encoder(
                Encoding(level, threads, model, checksums, block_size, codebook, detached, long)
            )

        self._owns_file = False
        self._file: Any = filename
        if isinstance(filename, str | bytes | os.PathLike):
            if self.mode == "ab":
                check_appendable(filename)
            self._file = builtins.open(filename, self.mode)  # noqa: SIM115 (`close` closes it)
            self._owns_file = True
        elif not hasattr(filename, "write" if encoder else "read"):
            raise TypeError(f"filename must be a path or a file, not {type(filename).__name__}")
        if encoder:
            self._stream = Writer(self._file, encoder)
        else:
            source = Source(self._file, can_rewind=_can_rewind(self._file))
            reader = Reader(source, Decoding(threads, as_tuple(codebook), max_output, long))
            self._stream = io.BufferedReader(reader, READ_BUFFER_BYTES)

    def close(self) -> None:
        """Completes the frame, if it is writing. Closes the file only if it opened it."""
        stream, self._stream = self._stream, None
        if stream is not None:
            try:
                stream.close()
            finally:
                if self._owns_file:
                    self._file.close()

    @property
    def closed(self) -> bool:
        return self._stream is None

    @property
    def name(self) -> Any:
        return self._file.name

    def fileno(self) -> int:
        """The descriptor of the compressed file."""
        self._open()
        return int(self._file.fileno())

    def readable(self) -> bool:
        return not self.writable()

    def writable(self) -> bool:
        return isinstance(self._open(), Writer)

    def seekable(self) -> bool:
        return self._open().seekable()

    def read(self, size: int | None = -1) -> bytes:
        return self._reader().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reader().read1(size)

    def readinto(self, buffer: Buffer, /) -> int:
        return self._reader().readinto(view_of(buffer))

    def readinto1(self, buffer: Buffer, /) -> int:
        return self._reader().readinto1(view_of(buffer))

    def readline(self, size: int | None = -1) -> bytes:
        return self._reader().readline(size)

    def peek(self, n: int = 0) -> bytes:
        return self._reader().peek(n)

    def write(self, data: Data) -> int:
        """Adds a buffer, or a NumPy array in C order. Threads may share the file."""
        if not isinstance(stream := self._open(), Writer):
            raise io.UnsupportedOperation("the file is not open for writing")
        if is_fortran_buffer(data) and not isinstance(data, pickle.PickleBuffer):
            raise BufferError("the buffer is in Fortran's order: pass .tobytes('C') or ('F')")
        return stream.write(bytes_of(data))

    def flush(self) -> None:
        """Lets a reader decode all that has been written. That ends a block, and costs size."""
        self._open().flush()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Moves within the content. When writing it moves only forwards, over zeros."""
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence!r}")
        return self._open().seek(offset, whence)

    def rewind(self) -> None:
        self._reader().seek(0)

    def tell(self) -> int:
        return self._open().tell()

    def _open(self) -> io.BufferedReader[Reader] | Writer:
        if self._stream is None:
            raise ValueError("I/O operation on closed file")
        return self._stream

    def _reader(self) -> io.BufferedReader[Reader]:
        if isinstance(stream := self._open(), Writer):
            raise io.UnsupportedOperation("the file is not open for reading")
        return stream


def _can_rewind(file: Any) -> bool:
    """Whether `file` can seek backwards, as far as that can be told without trying."""
    # These two call themselves seekable even over a pipe.
    if isinstance(file, AifvzFile):
        return _can_rewind(file._file)
    if (gzip := sys.modules.get("gzip")) and isinstance(file, gzip.GzipFile):
        return _can_rewind(file.fileobj)
    try:
        return bool(file.seekable()) if hasattr(file, "seekable") else hasattr(file, "seek")
    except CANNOT_SEEK:
        return False


@overload
def open(
    filename: File,
    mode: Literal["r", "rb", "w", "wb", "a", "ab", "x", "xb"] = "rb",
    compresslevel: int = DEFAULT_LEVEL,
    **options: Unpack[Options],
) -> AifvzFile: ...
@overload
def open(
    filename: File,
    mode: Literal["rt", "wt", "at", "xt"],
    compresslevel: int = DEFAULT_LEVEL,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> io.TextIOWrapper[AifvzFile]: ...
@overload
def open(
    filename: File,
    mode: str,
    compresslevel: int = DEFAULT_LEVEL,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> AifvzFile | io.TextIOWrapper[AifvzFile]: ...
def open(
    filename: File,
    mode: str = "rb",
    compresslevel: int = DEFAULT_LEVEL,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> AifvzFile | io.TextIOWrapper[AifvzFile]:
    """Opens a compressed file, as `gzip.open` does.

    Args:
        filename: A path, or a file in binary mode, which is then left open.
        mode: `r`, `w`, `a` or `x`, and then `b` (the default) or `t`. Appending adds a frame.
        compresslevel: The effort, from 1 to 9. `level` means the same.
        encoding: As for the built-in `open`, in text mode. So are `errors` and `newline`.
        options: The keyword arguments of `compress` when writing, or of `decompress` when reading.
    """
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are for text mode")
        return AifvzFile(filename, mode, compresslevel, **options)
    if mode not in ("rt", "wt", "at", "xt"):
        raise ValueError(f"invalid mode: {mode!r}")
    binary = AifvzFile(filename, mode[0], compresslevel, **options)
    return io.TextIOWrapper(binary, io.text_encoding(encoding), errors, newline)
