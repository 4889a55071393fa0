"""Reading a table in a test, with its warnings."""

import io
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from truncopt import TruncOptError
from truncopt.tables.reading import read_table
from truncopt.wording import in_flags


def flows(rows=40, seed=0):
    """A clean table with thousands, negatives, whole numbers and three decimals."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "débit": rng.gamma(2, 900, rows).round(2),
            "temp": rng.normal(2, 5, rows).round(1),
            "count": rng.integers(200, 9000, rows),
            "share": rng.random(rows).round(3),
        }
    )


def read(data, **options):
    """The table and all its warnings as the command line words them. Text is a file's content."""
    if isinstance(data, str | bytes):
        data = io.BytesIO(data.encode() if isinstance(data, str) else data)
    with warnings.catch_warnings(record=True) as caught, in_flags():
        warnings.simplefilter("always")
        table = read_table(data, **options)
    return table, "\n".join(str(warning.message) for warning in caught)


def refusal(data, **options):
    with pytest.raises(TruncOptError) as caught:
        read(data, **options)
    return str(caught.value)


def same(table, frame):
    return table.variables == tuple(frame.columns) and np.array_equal(table.values, frame)


PACKAGES = {
    "rds": lambda frame, path: rdata.write_rds(path, frame, compression=None),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "npy": lambda frame, path: np.save(path, frame.to_records(index=False)),
}


def packaged(frame, kind):
    """The bytes that another program's own writer gives."""
    PACKAGES[kind](frame, f"packaged.{kind}")
    return Path(f"packaged.{kind}").read_bytes()


needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def run_r(script):
    return subprocess.check_output(["Rscript", "-e", script], text=True)
