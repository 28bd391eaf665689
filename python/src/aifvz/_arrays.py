"""Takes any buffer apart into its bytes, and hints about the numbers in them.

NumPy is never imported: whoever has an array has imported it already.
"""

from __future__ import annotations

import pickle
import sys
from typing import TYPE_CHECKING, Any, TypeAlias

from aifvz import _native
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
    """The bytes of `data` in C order. They are a copy if it is not C-contiguous."""
    if is_array(data):
        if data.dtype.hasobject:
            raise TypeError(f"an array of {data.dtype} holds references, not its content")
        # As bytes, since dates and the like refuse the buffer protocol.
        return memoryview(sys.modules["numpy"].ascontiguousarray(data).reshape(-1).view("u1"))
    view = view_of(data)
    if isinstance(data, pickle.PickleBuffer) and view.contiguous:
        # pickle stores such a buffer as it lies, in either order.
        return data.raw()
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def view_of(data: Any) -> memoryview:
    """A view of `data`, if that is a buffer of content and not of references."""
    try:
        view = memoryview(data)
    except TypeError:
        if isinstance(data, str):
            advice = ": encode it first"
        elif hasattr(data, "to_numpy"):
            advice = ": for numbers, pass its .to_numpy()"
        elif isinstance(data, list | tuple):
            advice = ": for numbers, pass numpy.array() of it; for strings, see Codebook"
        else:
            advice = ""
        wanted = "expected a bytes-like object or a NumPy array"
        raise TypeError(f"{wanted}, not {type(data).__name__}{advice}") from None
    _native.refuse_references(view.format)
    return view


def is_fortran_buffer(data: Data) -> bool:
    """Whether `data` is no array, and lies in Fortran's order and not in C's."""
    return not is_array(data) and (view := view_of(data)).f_contiguous and not view.c_contiguous


def hints_of(data: Data) -> Hints:
    """What the type and the shape of `data` say."""
    if is_array(data):
        return hints_of_dtype(data.dtype, data.shape)
    view = view_of(data)
    kind = KINDS.get(view.format.lstrip("@=<" if sys.byteorder == "little" else "<"))
    return _hints(f"{kind}{view.itemsize}", view.shape or ()) if kind else NO_HINTS


def hints_of_dtype(dtype: np.dtype[Any], shape: tuple[int, ...]) -> Hints:
    """The hints for a C-contiguous array. There are none for big-endian numbers."""
    if dtype != dtype.newbyteorder("<"):
        return NO_HINTS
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
