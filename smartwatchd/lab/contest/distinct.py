"""Most drive-days look alike, so learn from and score each distinct row once."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from smartwatchd.detect.series import Ints

Codes = NDArray[np.uint8]


def distinct(rows: Codes) -> tuple[Codes, Ints]:
    """The distinct rows, and each row's index among them. Hashing beats np.unique's sorting."""
    count, width = rows.shape
    buffers = [None, pa.py_buffer(np.ascontiguousarray(rows))]
    encoded = pa.Array.from_buffers(pa.binary(width), count, buffers).dictionary_encode()
    index = encoded.indices.to_numpy()
    example = np.empty(len(encoded.dictionary), np.int64)
    example[index] = np.arange(count)
    return rows[example], index
