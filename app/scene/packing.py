"""JSON with NumPy arrays in it, as bytes that `assets/scene/viewer.js` reads without parsing the arrays."""

import json
from typing import Any

import numpy as np

_WORD = 4  # bytes; a typed array must start at a multiple of its items' size


def pack(value: Any) -> bytes:
    """The JSON's length, the JSON, and the arrays. In the JSON, each array is its type, its start and its size."""
    arrays = bytearray()

    def set_aside(array: np.ndarray) -> dict[str, Any]:
        dtype = np.dtype("u1" if array.dtype == np.uint8 else "<f4" if array.dtype.kind == "f" else "<i4")
        place = {"dtype": dtype.name, "start": len(arrays), "size": array.size}
        arrays.extend(array.astype(dtype).tobytes())
        arrays.extend(bytes(-len(arrays) % _WORD))
        return place

    text = json.dumps(value, default=set_aside).encode()
    text += b" " * (-len(text) % _WORD)
    return len(text).to_bytes(_WORD, "little") + text + arrays
