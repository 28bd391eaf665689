"""Takes any buffer apart into its bytes, and hints about the numbers in them.

NumPy is never imported: whoever has an array has imported it already.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, TypeAlias

from aifvz._settings import Hints

if TYPE_CHECKING:
    import numpy as np
    from typing_extensions import Buffer, TypeIs

    Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
    # NumPy declares its arrays to be buffers only from Python 3.12 on.
    Data: TypeAlias = Buffer | Array

MAX_CHANNELS = 32
"""A longer last axis is more likely a row of one quantity than so many quantities."""

NO_HINTS = Hints()

KINDS = dict.fromkeys("bhilqn", "i") | dict.fromkeys("BHILQN", "u") | dict.fromkeys("efd", "f")
"""NumPy's kind for each of the `struct` module's letters."""


def is_array(data: object) -> TypeIs[Array]:
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(data, numpy.ndarray)


def bytes_of(data: Data) -> memoryview:
    """The bytes of `data` in C order. They are a copy only if it is not C-contiguous."""
    if is_array(data):
        if data.dtype.hasobject:
            raise TypeError(f"an array of {data.dtype} holds references, not its content")
        # As bytes, since dates and the like refuse the buffer protocol.
        return memoryview(sys.modules["numpy"].ascontiguousarray(data).reshape(-1).view("u1"))
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def hints_of(data: Data) -> Hints:
    """What the type and the shape of `data` say."""
    if is_array(data):
        is_little = data.dtype == data.dtype.newbyteorder("<")
        return hints_of_dtype(data.dtype, data.shape) if is_little else NO_HINTS
    view = memoryview(data)
    kind = KINDS.get(view.format.lstrip("@=<" if sys.byteorder == "little" else "<"))
    return _hints(f"{kind}{view.itemsize}", view.shape or ()) if kind else NO_HINTS


def hints_of_dtype(dtype: np.dtype[Any], shape: tuple[int, ...]) -> Hints:
    """The hints for a C-contiguous, little-endian array."""
    match dtype.kind:
        case "u" | "i" | "f":
            return _hints(f"{dtype.kind}{dtype.itemsize}", shape)
        case "m" | "M":
            return _hints("i8", shape)
        case "c":
            return _hints(f"f{dtype.itemsize // 2}", (*shape, 2))
        case _:
            return _hints("bfloat16", shape) if dtype.name == "bfloat16" else NO_HINTS


def _hints(element: str, shape: tuple[int, ...]) -> Hints:
    axes = [length for length in shape if length != 1]
    if len(axes) < 2:
        # Plain bytes may be anything.
        return NO_HINTS if element == "u1" else Hints(element)
    return Hints(element, axes[-1] if 1 < axes[-1] <= MAX_CHANNELS else None)
