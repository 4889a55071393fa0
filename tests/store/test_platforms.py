"""What differs between machines: OpenSSL, memory limits, and other programs on the same file."""

import os
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import graphstore
from graphstore.backends import cgroups, memory, openssl
from graphstore.backends.engine import EngineError
from graphstore.backends.memory import MIB
from tests.support.stored import small_fit, start

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="This is not Linux")
OPEN_A_STORE = """
import graphstore
from graphstore.backends import openssl
openssl.LIBRARIES["linux"] = ("libcrypto.so.X", "libssl.so.X")
print(len(graphstore.open().runs()))
"""


def renamed_copy(source, target):
    """Copy a library, and make it provide or need an OpenSSL that no system has."""
    content = Path(source).read_bytes()
    for name in b"libssl.so.", b"libcrypto.so.":
        content = content.replace(name + b"3\0", name + b"X\0")
    Path(target).write_bytes(content)


@on_linux
@pytest.mark.slow
def test_ladybug_loads_with_the_openssl_of_a_conda_environment(tmp_path):
    graphstore.open().save(small_fit())
    shutil.copytree(Path(find_spec("ladybug").origin).parent, "ladybug")
    (extension,) = Path("ladybug").glob("_lbug.*.so")
    renamed_copy(extension, extension)
    Path("lib").mkdir()
    mapped = Path("/proc/self/maps").read_text().split()
    for name in "libssl.so.", "libcrypto.so.":
        renamed_copy(next(path for path in mapped if path.endswith(f"/{name}3")), f"lib/{name}X")

    def run(prefix):
        command, environment = [sys.executable, "-c", OPEN_A_STORE], {"CONDA_PREFIX": prefix}
        return subprocess.run(
            command, env=os.environ | environment, capture_output=True, text=True, check=False
        )

    assert run(str(tmp_path)).stdout == "1\n"
    # A relative prefix would load whatever the working folder holds.
    said = run(".").stderr.splitlines()[-1]
    assert "(libssl.so.X: cannot open" in said and "openssl3-libs" in said


def test_the_advice_for_a_mac_names_a_copy_that_is_there(tmp_path, monkeypatch):
    Path("lib").mkdir()
    for name in openssl.LIBRARIES["darwin"]:
        Path("lib", name).touch()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert f"DYLD_FALLBACK_LIBRARY_PATH={tmp_path / 'lib'}" in openssl.advice("darwin")


def test_pythons_own_openssl_is_copied_under_the_names_for_windows(tmp_path, monkeypatch):
    Path("DLLs").mkdir()
    for name in openssl.PYTHONS_OWN:
        Path("DLLs", name).write_text(name)
    loaded = []
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setattr(os, "get_exec_path", list)
    monkeypatch.setattr("truncopt._support.caching.cache_folder", lambda: tmp_path)
    monkeypatch.setattr(
        "ctypes.CDLL", lambda path: loaded.append((Path(path).name, Path(path).read_text()))
    )
    openssl.preload.__wrapped__("win32")
    assert loaded == [
        ("libcrypto-3.dll", "libcrypto-3.dll"),
        ("libcrypto-3-x64.dll", "libcrypto-3.dll"),
        ("libssl-3-x64.dll", "libssl-3.dll"),
    ]


@pytest.mark.parametrize(
    ("memberships", "files", "limit"),
    [
        ("0::/job/step/task", {"job/memory.max": 2**30, "job/step/task/memory.max": "max"}, 2**30),
        ("0::/", {"memory.max": 2**30, "memory.high": 2**29}, 2**29),
        ("3:cpu:/\n4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 2**30}, 2**30),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": 2**63 - 4096}, None),
        ("0::/a", {"a/memory.max": "max", "b/memory.max": 2**30}, None),
    ],
    ids=["slurm", "docker", "docker with version 1", "no limit in version 1", "no limit"],
)
def test_the_store_keeps_within_a_cgroups_limit(tmp_path, monkeypatch, memberships, files, limit):
    for name, content in {"memberships": memberships, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}\n")
    monkeypatch.setattr(cgroups, "MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(cgroups, "MOUNTED_AT", tmp_path)
    assert memory.job_limit() == limit
    if limit:
        assert memory.reserved(0, small=False).pool < limit / 2
        assert memory.is_scarce() and not memory.can_copy(0)
        assert f"only {limit // MIB} MiB" in EngineError("Buffer manager exception").remedy
        store = graphstore.open()
        assert store.load(store.save(small_fit()).id) == small_fit()


def test_a_store_that_another_program_has_open_is_called_so(cli):
    graphstore.open().save(small_fit(), name="a")
    script = "import ladybug; db = ladybug.Database('truncopt.db'); print(flush=True); input()"
    with start("-c", script) as other:
        other.stdout.readline()
        said = cli.refuses("rename", "a", "b")
        other.communicate("\n")
    assert "another program has it open. Close it" in said and "memory" not in said
    cli("rename", "a", "b")


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, allowed):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    ranges = [
        each.specifier
        for each in map(Requirement, project["dependencies"])
        if each.name == "numba" and (not each.marker or each.marker.evaluate(mac))
    ]
    assert all("0.62.1" in each for each in ranges)
    assert all("0.63.0" in each for each in ranges) == allowed
