"""The content of a file that may be compressed, piece by piece."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.io import limits

PIECE = 1 << 22  # bytes
_MAGIC = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9]", "xz": rb"\xfd7zXZ\x00", "zstd": rb"\x28\xb5\x2f\xfd"}
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_MOST_LAYERS = 2  # a web server may compress a compressed file once more


def pieces(file: io.BufferedReader, size: int | None = None) -> Iterator[bytes]:
    """Pieces of `size` bytes, and a shorter last one. All that precedes a fault is given before it is raised."""
    stream: Any = file
    name, piece, size = "", bytearray(), size or PIECE
    faults: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error, lzma.LZMAError)
    try:
        for _ in range(_MOST_LAYERS):
            if layer := next((kind for kind, magic in _MAGIC.items() if re.match(magic, stream.peek(8))), ""):
                name = layer
                if layer == "zstd":
                    faults += (_zstd().ZstdError,)
                stream = (_OPENERS.get(layer) or _zstd().open)(stream)
        while part := stream.read1(size - len(piece)):
            piece += part
            if len(piece) == size:
                yield bytes(piece)
                piece.clear()
    except faults as fault:
        if piece:
            yield bytes(piece)
        state = "truncated" if isinstance(fault, EOFError) else "damaged"
        cause = f"The {name} file is {state}, and cannot be decompressed."
        raise InputError(cause if name else "The file cannot be read to its end.") from None
    if piece:
        yield bytes(piece)


def in_memory(data: bytes) -> io.BufferedReader:
    return io.BufferedReader(io.BytesIO(data))


def joined(parts: Iterable[bytes]) -> bytes:
    """The whole content, if it is within the limit."""
    whole = io.BytesIO()
    for part in parts:
        limits.check_size(whole.tell() + len(part))
        whole.write(part)
    return whole.getvalue()


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd
