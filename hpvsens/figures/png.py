"""Writes PNG files.

Pillow tries every row filter, which suits photographs. On our figures, with their flat colours,
no filter gives smaller files in a third of the time; `benchmarks/own_code.py` measures it.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB, _PER_METRE = 8, 2, 1
_INCHES_IN_A_METRE = 1 / 0.0254


def to_png(rgba: NDArray[np.uint8], dpi: float) -> bytes:
    """The file of an opaque image, shaped (height, width, 4)."""
    height, width, _ = rgba.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each opens with its filter: 0, for none
    for channel in range(3):
        rows[:, 1 + channel :: 3] = rgba[:, :, channel]
    dots = round(dpi * _INCHES_IN_A_METRE)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, _BITS, _RGB, 0, 0, 0),
        b"pHYs": struct.pack(">IIB", dots, dots, _PER_METRE),
        b"IDAT": zlib.compress(rows.data, 3),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(map(_chunk, chunks, chunks.values()))


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
