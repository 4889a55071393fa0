"""No command replaces a file that it reads, a store's files, or an archive with something else."""

import bz2
import gzip
import inspect
import io
import json
import lzma
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from typer.main import get_command

import graphstore
import truncopt
from graphstore.persistence.saving import save_or_rescue
from graphstore.records import new_record
from tests.support.samples import sample_frame
from truncopt import TruncOptError
from truncopt._support.files import STORE_SUFFIXES
from truncopt.ensemble import Ensemble
from truncopt_cli.app import make_app

# Each line that reads a table and writes a file, and the ending that the file needs.
READ_AND_WRITE = {
    "simulate r --margins": ".csv",
    "simulate --batch halves --margins": ".csv",
    "density r": ".csv",
    "predict r --target x1": ".csv",
    "impute r": ".csv",
    "diagnose r": ".svg",
    "plot r --data": ".svg",
    "plot r --kind contour --data": ".svg",
    "plot --batch windows --pair x1 x2 --test": ".svg",
    "report r --test": ".html",
    "report r r2 --test": ".html",
    "report --batch windows --test": ".html",
}
WRITE = {
    "simulate r": ".json",
    "diagnose r data.csv": ".svg",
    "plot r": ".svg",
    "report r": ".html",
    "export r --as r": ".json",
    "export r --as vinecopulib": ".json",
    "export r --as graphml": ".json",
    "copy": ".json",
}
TABLE = sample_frame(3).to_csv(index=False).encode()


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overwriting")
    (table := folder / "data.csv").write_bytes(TABLE)
    quick = {"level": 2, "method": "greedy", "families": "gaussian"}
    with graphstore.open(folder / "runs.db") as store:
        store.fit(table, "r", **quick)
        store.fit(table, "r2", **quick | {"level": 3})
        store.batch(table, "halves", subsamples=2, **quick)
        store.batch(table, "windows", window=100, **quick)
        store.export("r", to=folder / "backup.json")
    return folder


@pytest.fixture
def store(stored, monkeypatch, tmp_path):
    monkeypatch.setenv("TRUNCOPT_STORE", str(stored / "runs.db"))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    with graphstore.open() as opened:
        yield opened


@pytest.fixture
def archive(stored):
    return (stored / "backup.json").read_bytes()


def spellings(path):
    """Paths that all lead to one file in the current folder, which is also the home."""
    Path("below").mkdir()
    (symbolic := Path(f"symbolic{path.suffix}")).symlink_to(path)
    (hard := Path(f"hard{path.suffix}")).hardlink_to(path)
    return [path, path.resolve(), f"below/../{path}", f"~/{path}", symbolic, hard]


def test_every_command_that_writes_is_tried_here():
    commands = get_command(make_app()).commands
    writing = {name for name in commands if any("--to" in p.opts for p in commands[name].params)}
    assert writing == {line.split()[0] for line in WRITE | READ_AND_WRITE}


def test_every_method_that_writes_protects_its_inputs():
    """`export` and `copy` read nothing but the store."""
    unprotected = {
        name
        for face in (graphstore.Store, truncopt.Fit, Ensemble)
        for name, method in inspect.getmembers(face, inspect.isfunction)
        if "to" in inspect.signature(method).parameters and not hasattr(method, "protects_inputs")
    }
    assert unprotected == {"export", "copy"}


@pytest.mark.parametrize("line", READ_AND_WRITE)
def test_a_table_that_is_read_is_kept(cli, store, line):
    (table := Path(f"data{READ_AND_WRITE[line]}")).write_bytes(TABLE)
    assert "also read as input" in cli.refuses(*line.split(), table, "--to", table.resolve())
    assert table.read_bytes() == TABLE


def test_a_table_is_known_by_whatever_path(cli, store):
    (table := Path("data.csv")).write_bytes(TABLE)
    line = "simulate", "r", "--margins"
    for other in spellings(table):
        for read, written in ((table, other), (other, table)):
            assert "also read as input" in cli.refuses(*line, read, "--to", written)
    assert "also read as input" in cli(*line, "-", "--to", table, input=TABLE, code=1).stderr
    assert {path.read_bytes() for path in Path().iterdir() if path.is_file()} == {TABLE}


def test_python_is_refused_before_the_first_draw(store):
    (table := Path("data.csv")).write_bytes(TABLE)
    stages = []
    with table.open("rb") as reading, table.open("a") as appending:
        for margins, to in ((table, "data.csv"), (reading, table), (table, appending)):
            with pytest.raises(TruncOptError, match="also read"):
                store.simulate(
                    "r", margins=margins, to=to, progress=lambda *now: stages.append(now)
                )
    assert table.read_bytes() == TABLE and stages == []


@pytest.mark.slow
def test_redirected_input_and_output_are_known_by_their_file(store):
    (table := Path("data.csv")).write_bytes(TABLE)
    command = [sys.executable, "-m", "truncopt_cli", "simulate", "r", "--margins", "-"]
    with table.open("rb") as reading, table.open("ab") as appending:
        done = subprocess.run(
            command, stdin=reading, stdout=appending, stderr=subprocess.PIPE, check=False
        )
    assert done.returncode == 1 and b"also read" in done.stderr and table.read_bytes() == TABLE


def test_other_files_are_replaced_as_before(cli, store):
    """A copy of the input, an earlier answer, and a file that only an earlier call has read."""
    for name in ("data.csv", "copy.csv"):
        Path(name).write_bytes(TABLE)
    Path("answer.json").write_text(cli("compare", "r", "r2", "--format", "json").stdout)
    Path("runs.json").write_text('{"runs": [], "archive": "another program"}')
    for name in ("copy.csv", "answer.json", "runs.json", "no-store.lock"):
        store.simulate("r", 2, margins="data.csv", to=name, format="csv")
        assert len(Path(name).read_text().splitlines()) == 3
    assert len(store.simulate("r", 2, margins="copy.csv")) == 2
    store.simulate("r", 2, to="data.csv")
    assert len(Path("data.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("line", WRITE)
def test_an_archive_is_kept_by_whatever_path(cli, store, archive, line):
    (path := Path(f"backup{WRITE[line]}")).write_bytes(archive)
    for other in spellings(path):
        assert "is a TruncOpt archive" in cli.refuses(*line.split(), "--to", other)
    assert {path.read_bytes() for path in Path().iterdir() if path.is_file()} == {archive}


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("notes.txt", "The runs of last year")
        members.writestr("backup.json", content)
    return file.getvalue()


SHAPES = {
    "format 1": lambda _: (Path(__file__).parents[1] / "frozen" / "archive-1.json").read_bytes(),
    "format 2": lambda _: (Path(__file__).parents[1] / "frozen" / "archive-2.json").read_bytes(),
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
    "cut short": lambda content: content[:100],
    "marked UTF-8": lambda content: content.decode().encode("utf-8-sig"),
    "UTF-16": lambda content: content.decode().encode("utf-16"),
    "keys reversed": lambda content: json.dumps(
        dict(reversed(json.loads(content).items())), indent=40
    ).encode(),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_archive_is_known_in_any_shape(store, archive, shape):
    (path := Path("backup")).write_bytes(content := SHAPES[shape](archive))
    with pytest.raises(TruncOptError, match="is a TruncOpt archive"):
        store.simulate("r", to=path)
    with pytest.raises(TruncOptError, match="is a TruncOpt archive"):
        store.load("r").export(path, "r")
    assert path.read_bytes() == content


def test_an_archive_replaces_an_archive(store, archive):
    Path("backup.json").write_bytes(archive)
    store.export("r2", to="backup.json")
    assert [run["name"] for run in json.loads(Path("backup.json").read_text())["runs"]] == ["r2"]


@pytest.mark.slow
@pytest.mark.parametrize("line", [*WRITE, "export"])
def test_the_store_and_the_files_beside_it_are_kept(cli, store, stored, line):
    before = {path: path.read_bytes() for path in stored.iterdir()}
    for suffix in ("", *STORE_SUFFIXES):
        (link := Path(f"link{suffix}{WRITE.get(line, '')}")).symlink_to(f"{store.location}{suffix}")
        if (line, suffix) == ("copy", ""):
            assert {run["outcome"] for run in cli.json("copy", "--to", link)} == {"unchanged"}
        else:
            refusal = cli.refuses(*line.split(), "--to", link)
            assert "store" in refusal or "database" in refusal
    assert {path: path.read_bytes() for path in stored.iterdir()} == before


def test_a_rescue_passes_over_a_file_of_its_name(store, monkeypatch, tmp_path):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir("work")
    record = new_record(store.load("r"), "r")
    (taken := Path(f"truncopt-rescued-{record.id}.json")).write_bytes(TABLE)
    with pytest.raises(TruncOptError, match="kept in an archive"):
        save_or_rescue(store._backend, [record])
    assert taken.read_bytes() == TABLE and record.id in (tmp_path / taken).read_text()


def test_an_archive_that_is_named_like_an_r_script_is_pointed_out(cli, store):
    assert "--as r" in cli("export", "--to", "vine.R").stderr
    assert "--as" not in cli("export", "--to", "vine.json").stderr
