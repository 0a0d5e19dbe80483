"""Arrays from .npy and .npz files. Headers are checked before any data is read."""

import io
import tokenize
import zipfile
import zlib
from typing import IO

import numpy as np
from numpy.lib import format as npy

from srhc_design.arrays import Array
from srhc_design.spec.entries import check_shape, to_array
from srhc_design.spec.formats.variables import check_decompressed_size, no_such_variable

_DAMAGE = (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error, OverflowError)
# NumPy parses the header as a Python literal, and lets the parser's errors through.
_BAD_HEADER = (ValueError, SyntaxError, TypeError, IndexError, RecursionError, tokenize.TokenError)


def parse_npy(data: bytes) -> Array:
    """Read the array of a .npy file."""
    return _array(io.BytesIO(data))


def parse_npz(data: bytes, variable: str) -> Array:
    """Read one array of a .npz file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            if variable not in members:
                raise no_such_variable(variable, list(members))
            member = members[variable]
            check_decompressed_size(member.file_size)
            # zipfile bounds what it inflates for these two methods only.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("is compressed in a way that numpy.savez_compressed is not")
            with archive.open(member) as file:
                return _array(file)
    except _DAMAGE:
        raise ValueError("is not a .npz file, or is damaged") from None


def _array(file: IO[bytes]) -> Array:
    try:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    except _BAD_HEADER:
        raise ValueError("is not in NumPy's format, or is damaged") from None
    if dtype.hasobject:
        raise ValueError("holds pickled objects, which are never loaded; save an array of floats")
    if dtype.kind not in "iufcb" or min(shape, default=0) < 0:
        raise ValueError(f"holds {dtype} values of shape {shape}, not a matrix of numbers")
    check_shape(shape)
    size = int(np.prod(shape)) * dtype.itemsize
    # Reading past the end makes zipfile compare its checksum.
    data = file.read(size + 1)
    if len(data) != size:
        raise ValueError("is cut short" if len(data) < size else "holds more than one array")
    return to_array(np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C"))
