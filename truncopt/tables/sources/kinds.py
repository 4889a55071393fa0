"""What a file is, told by its first bytes."""

import re

from ...errors import TruncOptError
from .r_values import SERIALIZED

READ = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00": "Excel",
    rb"PAR1.*\x00": "Parquet",
    SERIALIZED.pattern: "R",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": "Stata",
    rb"\$FL[23]": "SPSS",
    rb"\x00{12}\xc2\xea\x81\x60": "SAS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"\x93NUMPY": "NumPy",
}
NOT_READ = {
    rb"\x89HDF": "HDF5 or NetCDF",
    rb"CDF[\x01\x02\x05]": "NetCDF",
    rb"GRIB.{3}[\x01\x02]": "GRIB",
    rb"MATLAB \d\.\d MAT": "MATLAB",
    rb"ARROW1\x00|FEA1\x00": "Feather",
    rb"SQLite format 3\x00": "SQLite",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never run",
    rb"%PDF-": "PDF",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive of zstd, 7-Zip or RAR",
    rb"LBUG.\x00\x00": "a store, which goes with `--store`",
}
CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x1c\x1d\x7f]|(?<=[^\0])\0+(?=[^\0\s,;])")
SAMPLE = 4096


def kind_of(content: bytes) -> str | None:
    """None for what may be text."""
    for start, kind in (READ | NOT_READ).items():
        if re.match(start, content, re.DOTALL):
            if start in NOT_READ:
                raise binary(kind)
            return kind
    return None


def check_text(text: str) -> None:
    """A binary file may start with a header of text, so look further in too."""
    for start in (0, len(text) // 2, max(len(text) - SAMPLE, 0)):
        sample = text[start : start + SAMPLE]
        if len(CONTROLS.findall(sample)) > 0.02 * len(sample) + (start > 0):
            raise binary()


def binary(kind: str | None = None) -> TruncOptError:
    what = f"binary ({kind})" if kind else "binary, not text"
    return TruncOptError(f"The file is {what}, and cannot be read as a table. Save it as CSV.")
