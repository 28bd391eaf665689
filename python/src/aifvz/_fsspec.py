"""The compression `aifvz` for fsspec, and so for Dask."""

from __future__ import annotations

import copyreg
from collections.abc import Callable
from typing import Any

from aifvz._file import AifvzFile

NAME = "aifvz"


def register_fsspec() -> None:
    """Teaches fsspec the compression `"aifvz"`, for names that end in `.aifvz`.

    Call it once, where the files are named. A file that is sent to another process, such as a
    worker of Dask, registers the compression there.
    """
    from fsspec.compression import register_compression
    from fsspec.core import OpenFile

    register_compression(NAME, AifvzFile, NAME, force=True)
    # fsspec has no entry point for compressions, and pickles only their names.
    copyreg.pickle(OpenFile, _reduce)


def _reduce(file: Any) -> Any:
    recipe = file.__reduce__()
    return (_register_and_call, recipe) if file.compression == NAME else recipe


def _register_and_call(constructor: Callable[..., object], arguments: tuple[object, ...]) -> object:
    register_fsspec()
    return constructor(*arguments)
