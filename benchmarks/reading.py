"""How long reading a table takes, with all its checks."""

import argparse
import tempfile
import warnings
from pathlib import Path

import pandas as pd

from tests.support.samples import sample_frame
from truncopt.tables.reading import read_table

from .measure import heading, measured, row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000, help="of the long table")
    rows = parser.parse_args().rows
    warnings.simplefilter("ignore")
    read_table(sample_frame())  # loads the modules
    heading("Rows × columns", "DataFrame (s)", "Plain CSV (s)", "Dates and decimal commas (s)")
    with tempfile.TemporaryDirectory() as folder:
        plain, untidy = Path(folder, "plain.csv"), Path(folder, "untidy.csv")
        for length, width in ((rows, 10), (1257, 452), (1000, 2000)):
            frame = sample_frame(width, length).round(6)
            frame.to_csv(plain, index=False)
            dated = frame.set_index(pd.date_range("2000", periods=length, freq="h"))
            dated.to_csv(untidy, sep=";", decimal=",")
            times = (measured(read_table, data).cpu_seconds for data in (frame, plain, untidy))
            row(f"{length:,} × {width:,}", *(f"{seconds:.1f}" for seconds in times))


if __name__ == "__main__":
    main()
