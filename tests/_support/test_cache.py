"""A cache that is damaged is rebuilt, and one that is full is done without."""

import shutil
import sys
from contextlib import contextmanager
from dataclasses import fields

import numpy as np
import pytest

import graphstore
from tests.support.stored import finish, start
from truncopt._support import caching, compiling
from truncopt.bicop import lookup


def zeroed_inside(content):
    """In a kernel's file this hits the machine code, and leaves the rest readable."""
    begin = max(content.find(b"\x7fELF"), 0) + 64
    return content[:begin] + bytes(200) + content[begin + 200 :]


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(0).bytes(len(content)),
    "zeroed inside": zeroed_inside,
}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's folders and limits")


def triple(number):
    return 3 * number


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling, "_folder", lambda: tmp_path)
    monkeypatch.setattr(lookup, "cache_folder", lambda: tmp_path)
    caching.say_not_kept.cache_clear()
    return tmp_path


@pytest.fixture
def builds(monkeypatch):
    """A small table stands in for the real one, which takes seconds to build."""
    built = []

    def build():
        built.append(lookup.Lookup(*(np.arange(500.0) for _ in fields(lookup.Lookup))))
        return built[-1]

    monkeypatch.setattr(lookup, "_build", build)
    return built


def kernel_was_cached():
    kernel = compiling.kernel(triple)
    assert kernel(14) == 42
    return bool(kernel.stats.cache_hits)


@contextmanager
def no_room():
    """As on a full quota, a file can be made but takes no bytes."""
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_kernel_is_compiled_again_and_kept(folder, pattern, damage):
    assert not kernel_was_cached()
    (path,) = folder.rglob(pattern)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [kernel_was_cached(), kernel_was_cached()] == [False, True]


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_table_is_built_again_and_kept(folder, builds, damage):
    lookup.lookup.__wrapped__()
    (path,) = folder.glob("*.npz")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for _ in range(2):
        assert lookup.lookup.__wrapped__().starts.tolist() == list(range(500))
    assert len(builds) == 2


@linux_only
def test_a_cache_that_fills_up_is_done_without(folder, builds, caplog):
    with no_room():
        cached, table = kernel_was_cached(), lookup.lookup.__wrapped__()
    assert not cached and table is builds[0]
    assert caplog.text.count("Cannot write to the cache") == 1
    assert [path for path in folder.rglob("*") if path.is_file()] == []
    assert [kernel_was_cached(), kernel_was_cached()] == [False, True]


@linux_only
def test_a_full_folder_is_not_chosen(tmp_path):
    with no_room():
        while_full = caching.can_write(tmp_path)
    assert not while_full and caching.can_write(tmp_path)


def test_no_code_is_kept_outside_our_folder(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiling, "_folder", lambda: tmp_path / "file")
    assert [kernel_was_cached(), kernel_was_cached()] == [False, False]


@pytest.mark.slow
@linux_only
def test_the_workers_of_a_batch_mend_the_cache(monkeypatch, tmp_path, csv_file):
    kernels, private = compiling._folder(), tmp_path / "cache" / "truncopt"
    shutil.copytree(kernels, private / kernels.name)
    for table in kernels.parent.glob("copulas-*.npz"):
        (private / table.name).touch()
    for index, path in enumerate(sorted(private.rglob("lookup_kernels*.nb?"))):
        path.write_bytes([*DAMAGE.values()][index % len(DAMAGE)](path.read_bytes()))
    settings = {"subsamples": 2, "level": 3, "families": "parametric"}
    sound = graphstore.open("sound.db").batch(csv_file, "b", **settings)

    monkeypatch.setenv("XDG_CACHE_HOME", str(private.parent))
    flags = [f"--{name}={value}" for name, value in settings.items()]
    finish(start("-m", "truncopt_cli", "batch", csv_file, "--name=b", "--jobs=2", *flags))
    weights = [run.weight for run in graphstore.open().runs(batch="b")]
    assert weights == pytest.approx([run.weight for run in sound])
    _, said = finish(start("-m", "truncopt_cli", "fit", csv_file, *flags[1:]))
    assert caching.PREPARING not in said


def test_an_unexpected_end_of_file_is_named(cli, monkeypatch):
    def ends_early(location):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(graphstore, "open", ends_early)
    refusal = cli.refuses("runs")
    assert "Ran out of input" in refusal and "test_cache.py" in refusal
