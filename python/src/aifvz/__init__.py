"""Fast compression for arrays, files and short messages, built on AIFV codes.

>>> import aifvz
>>> aifvz.decompress(aifvz.compress(b"almost instantaneous"))
b'almost instantaneous'

The codecs for Zarr and numcodecs are in `aifvz.zarr` and `aifvz.numcodecs`.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from aifvz._bulk import compress, decompress
from aifvz._errors import Error, OutputTooLargeError, TruncatedError
from aifvz._file import AifvzFile, open
from aifvz._fsspec import register_fsspec
from aifvz._incremental import compressobj, decompressobj
from aifvz._native import VERSION, ArrowArray, Codebook

__version__ = VERSION
__all__ = [
    "AifvzFile",
    "ArrowArray",
    "Codebook",
    "Error",
    "OutputTooLargeError",
    "TruncatedError",
    "compress",
    "compressobj",
    "decompress",
    "decompressobj",
    "open",
    "register_fsspec",
]

if TYPE_CHECKING:
    from aifvz import numcodecs as numcodecs
    from aifvz import zarr as zarr
else:

    def __getattr__(name: str) -> ModuleType:
        """Imports a codec's module when it is first used, since it needs another package."""
        if name in ("numcodecs", "zarr"):
            return importlib.import_module(f"aifvz.{name}")
        raise AttributeError(f"module 'aifvz' has no attribute {name!r}")
