from datetime import date

import pytest

from tests.support.samples import quick_fit, sample_frame
from truncopt import TruncOptError


def test_runs_are_filtered_sorted_and_cut(store, cli, save, chain, csv_file):
    save(quick_fit(csv_file, 4), "file", created="2024-01-31T23:30:00+00:00", tags={"site": "n"})
    save(chain("abc"), "bare", created="2024-02-01T08:00:00+00:00", position=1)
    small = save(quick_fit(sample_frame(3), 2), "small", position=0, tags={"site": "s"})

    def listed(*options):
        return " ".join(run["name"] for run in cli.json("runs", *options))

    assert listed("--data", csv_file) == listed("--tag", "site=n") == "file"
    assert listed("--data", small.fingerprint[:8]) == listed("--reverse", "--limit", 1) == "small"
    assert listed("--method", "imported") == listed("--variable", "a") == "bare"
    assert listed("--estimator", "gaussian") == "file small"
    assert listed("--variable", "x1", "--variable", "x6") == "file"
    assert listed("--level", 2) == listed("--since", "2024-02-01") == "bare small"
    assert listed("--until", "2024-01-31") == listed("--until", "2024-02-01T09:00+02:00") == "file"
    assert listed("--sort", "weight") == "small file bare"
    assert listed("--sort", "weight", "--reverse") == "file small bare"
    assert listed("--batch", "years") == "small bare"
    assert listed("--batch", "years", "--sort", "name") == "bare small"
    assert "No run passes" in cli("runs", "--level", 2, "--tag", "site=n").stderr
    assert len(store.runs(since=date(2024, 2, 1), until=date(2024, 2, 1), variables="a")) == 1

    assert "Did you mean 'years'" in cli.refuses("runs", "--batch", "yeras")
    assert "Did you mean 'greedy'" in cli.refuses("runs", "--method", "gredy")
    assert "Did you mean 'x1'" in cli.refuses("runs", "--variable", "X1")
    assert "2025-03-31" in cli.refuses("runs", "--since", "31/1/24")
    assert "--limit" in cli.refuses("runs", "--limit", -1)
    with pytest.raises(TruncOptError, match="Did you mean 'tags'"):
        store.runs(tag={"site": "n"})
