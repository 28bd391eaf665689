"""The options of each direction, as the native module reads them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from aifvz._native import Codebook

Codebooks: TypeAlias = Codebook | Iterable[Codebook] | None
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
    long: bool | int = False
    hints: Hints = Hints()


class Decoding(NamedTuple):
    threads: int = 1
    codebook: tuple[Codebook, ...] = ()
    max_output: int | None = None
    long: bool | int = False


def as_tuple(books: Codebooks) -> tuple[Codebook, ...]:
    if isinstance(books, Iterable):
        return tuple(books)
    return () if books is None else (books,)
