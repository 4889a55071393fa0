"""Tell a file's format from its first bytes."""

import re

from ...errors import TruncOptError
from .r_values import SERIALIZED

# The signatures of the binary formats that can be read.
READ = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00": "Excel",
    rb"PAR1.*\x00": "Parquet",
    SERIALIZED.pattern: "R",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": "Stata",
    rb"\$FL[23]": "SPSS",
    rb"\x00{12}\xc2\xea\x81\x60": "SAS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"\x93NUMPY": "NumPy",
    # Version 4 has no signature. It starts with a type, two sizes, a flag and a name's length.
    rb"MATLAB 5\.0 MAT|[\x00\x0a\x14\x1e\x28\x32]\x00{3}(?:.{3}\x00){2}\x00{4}[\x02-\x40]\x00{3}"
    rb"[A-Za-z]\w*\x00": "MATLAB",
}
# Formats that are recognised only so that the refusal can name them.
NOT_READ = {
    rb"\x89HDF": "HDF5 or NetCDF",
    rb"CDF[\x01\x02\x05]": "NetCDF",
    rb"GRIB.{3}[\x01\x02]": "GRIB",
    rb"MATLAB \d\.\d MAT": "MATLAB's format 7.3, which save -v7 avoids",
    rb"ARROW1\x00|FEA1\x00": "Feather",
    rb"SQLite format 3\x00": "SQLite",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never run",
    rb"%PDF-": "PDF",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive of zstd, 7-Zip or RAR",
    rb"LBUG.\x00\x00": "a store, which goes with `--store`",
}
# Control characters that text does not hold. NULs that pad the end of a cell are allowed.
CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x1c\x1d\x7f]|(?<=[^\0])\0+(?=[^\0\s,;])")
# The number of characters that are checked at the start, the middle and the end.
SAMPLE = 4096

# A sample with a larger share of control characters is binary.
MAX_CONTROL_SHARE = 0.02


def kind_of(content: bytes) -> str | None:
    """The name of the binary format, or None if the content may be text."""
    for start, kind in (READ | NOT_READ).items():
        if re.match(start, content, re.DOTALL):
            if start in NOT_READ:
                raise binary_file_error(kind)
            return kind
    return None


def check_text(text: str) -> None:
    """Refuse binary content. It may start with a header of text, so later parts are checked too."""
    for start in (0, len(text) // 2, max(len(text) - SAMPLE, 0)):
        sample = text[start : start + SAMPLE]
        allowed = MAX_CONTROL_SHARE * len(sample)
        if start > 0:
            allowed += 1
        if len(CONTROLS.findall(sample)) > allowed:
            raise binary_file_error()


def binary_file_error(kind: str | None = None) -> TruncOptError:
    """The error for a binary file that cannot be read."""
    what = f"binary ({kind})" if kind else "binary, not text"
    return TruncOptError(f"The file is {what}, and cannot be read as a table. Save it as CSV.")
