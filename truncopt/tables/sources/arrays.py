"""Read a matrix that NumPy or MATLAB has saved."""

import io
import math
import struct
import zlib
from typing import Any

import numpy as np

from ...errors import TruncOptError, quoted
from .. import limits
from .opening import chosen, refuse_on_failure

# MATLAB's classes of plain arrays.
NUMERIC_CLASSES = {"double", "single", "logical"}
NUMERIC_CLASSES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
# From the specification of MAT-files, version 5.
MAT_HEADER_BYTES = 128
MAT_COMPRESSED = 15
MAT_COMPLEX_FLAG = 0x800
MAT_SPARSE_CLASS = 5
MAT_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
# A matrix's flags, dimensions and name end within this many bytes.
MAT_START_BYTES = 4096


def read_numpy(content: bytes) -> Any:
    """Load a .npy file, once its header shows that it is small enough and holds no objects."""
    with refuse_on_failure(_damaged("NumPy")):
        file = io.BytesIO(content)
        npy_format = np.lib.format
        old = npy_format.read_magic(file) == (1, 0)
        shape, _, kind = (
            npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        )(file)
        if kind.hasobject:
            raise TruncOptError(
                "The NumPy file holds Python objects, which are never unpickled. "
                "Save an array of numbers."
            )
        limits.check_cells(math.prod(shape) * (len(kind.names) if kind.names else 1))
        limits.check_bytes(math.prod(shape) * kind.itemsize)
        array = np.load(io.BytesIO(content), allow_pickle=False)
        return array.astype(array.dtype.newbyteorder("="))


def read_matlab(content: bytes, asked: str | None) -> Any:
    """The matrix that was asked for, or else the first. Nothing else in the file is loaded."""
    from scipy.io import loadmat, whosmat

    file: Any = io.BytesIO(content)  # SciPy's stubs allow only a path
    with refuse_on_failure(_damaged("MATLAB")):
        listing = whosmat(file)
    shapes = {
        name: shape
        for name, shape, kind in listing
        if kind in NUMERIC_CLASSES and len(shape) == 2 and min(shape) > 1
    }
    if not shapes:
        names = [name for name, _, _ in listing if not name.startswith("__") and name != "None"]
        raise TruncOptError(
            "The MATLAB file holds no plain matrix of numbers"
            + (f", only {quoted(names)}" if names else "")
            + ". Save one with a column for each variable, as in X = [a(:) b(:)]; save x.mat X, "
            "or write a table as CSV with writetable."
        )
    # A short matrix beside the data is likelier to hold parameters or correlations.
    titles = sorted(
        shapes, key=lambda name: shapes[name][0] < max(limits.MIN_ROWS_TO_FIT, shapes[name][1] + 1)
    )
    name = chosen("matrix", titles, asked)
    limits.check_cells(math.prod(shapes[name]))
    with refuse_on_failure(_damaged("MATLAB")):
        is_plain = not content.startswith(b"MATLAB") or _is_plain(
            content, [title for title, _, _ in listing].index(name)
        )
        matrix = loadmat(file, variable_names=[name])[name] if is_plain else None
        if matrix is None or np.iscomplexobj(matrix):
            raise TruncOptError(
                f"The MATLAB matrix {name!r} is complex or sparse. Save real(full()) of it."
            )
        return matrix.astype(np.float64)


def _is_plain(content: bytes, position: int) -> bool:
    """Whether the variable at this position is real and full, by its tags in a version 5 file.

    An unknown type of number raises an error here, since it would crash SciPy's reader.
    """
    tag = struct.Struct("<II" if content[126:MAT_HEADER_BYTES] == b"IM" else ">II")
    at = MAT_HEADER_BYTES
    for _ in range(position):
        at += tag.size + tag.unpack_from(content, at)[1]
    start = content[at : at + MAT_START_BYTES]
    if tag.unpack_from(start)[0] == MAT_COMPRESSED:
        start = zlib.decompressobj().decompress(content[at + tag.size :], MAT_START_BYTES)
    flags = tag.unpack_from(start, 2 * tag.size)[0]
    if flags & MAT_COMPLEX_FLAG or flags & 0xFF == MAT_SPARSE_CLASS:
        return False
    at = 3 * tag.size
    for _ in ("dimensions", "name"):
        kind, size = tag.unpack_from(start, at)
        # A short element shares its tag's eight bytes, and a long one is padded to eight.
        at += tag.size if kind >> 16 else tag.size + size + -size % tag.size
    if tag.unpack_from(start, at)[0] & 0xFFFF not in MAT_NUMBER_TYPES:
        raise ValueError("its numbers have an unknown type")
    return True


def _damaged(kind: str) -> str:
    return (
        f"The {kind} file is damaged, cut short or of an unknown version. Save it again, or as CSV."
    )
