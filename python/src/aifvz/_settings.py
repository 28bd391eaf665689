"""The options of each direction, as the native module reads them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from aifvz._native import Codebook

Model = Literal["auto", "bytes", "lz", "numeric"]

DEFAULT_LEVEL = 3


class Hints(NamedTuple):
    """What is known of the numbers in a buffer. Being wrong costs only size."""

    element: str | None = None
    """NumPy's kind and size of a little-endian number, such as `f4`, or `bfloat16`."""
    channels: int | None = None


class Encoding(NamedTuple):
    level: int = DEFAULT_LEVEL
    threads: int = 1
    model: Model = "auto"
    checksums: bool = True
    block_size: int | None = None
    codebook: Codebook | None = None
    detached: bool = False
    hints: Hints = Hints()


class Decoding(NamedTuple):
    threads: int = 1
    codebook: Codebook | None = None
    max_output: int | None = None
