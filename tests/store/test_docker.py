"""What we ask of Docker for the tests' Neo4j, and what happens when it fails."""

import subprocess
import sys
import traceback
from pathlib import Path

import pytest
from neo4j import GraphDatabase
from testcontainers.core.config import testcontainers_config

from tests.support import neo4j_server
from tests.support.docker_api import docker_api
from tests.support.neo4j_server import IMAGE, Unavailable, temporary_server, why_unavailable

ROOT = Path(__file__).parents[2]
NO_JARS = "Jars: Java 17 with Maven is not installed"


@pytest.fixture
def engine(monkeypatch, tmp_path):
    # The developer's own certificates, logins and proxies stay out of it.
    (tmp_path / "config.json").write_text("{}")
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("DOCKER_TLS_VERIFY", "DOCKER_CERT_PATH", "DOCKER_AUTH_CONFIG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(testcontainers_config, "docker_auth_config", None)
    monkeypatch.setattr(testcontainers_config, "hub_image_name_prefix", "")
    with docker_api() as engine:
        monkeypatch.setenv("DOCKER_HOST", engine.host)
        yield engine


@pytest.fixture
def working(neo4j, engine):
    engine.database = neo4j.address
    return engine


@pytest.fixture
def no_java(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


def ask(server, query):
    with GraphDatabase.driver(server.address, auth=("neo4j", server.password)) as driver:
        return driver.execute_query(query).records[0][0]


def failure():
    """The one warning, and the error, when no server starts."""
    with (
        pytest.warns(RuntimeWarning) as caught,
        pytest.raises(Unavailable) as raised,
        temporary_server(),
    ):
        pass
    [warning] = [str(w.message) for w in caught if w.category is RuntimeWarning]
    return warning, "".join(traceback.format_exception(raised.value))


def test_a_container_serves_on_loopback_only(neo4j, working, no_java):
    neo4j.driver.execute_query("CREATE (:Marker {n: 7})")
    assert why_unavailable() is None
    with temporary_server(neo4j.password) as server:
        assert ask(server, "MATCH (m:Marker) RETURN m.n") == 7
        assert len(working.containers) == 1

    [asked] = working.created  # and so no reaper
    assert server.address == f"bolt://127.0.0.1:{working.port}"
    assert asked["Labels"]["org.testcontainers"] == "true"
    assert working.pulled == [IMAGE] and asked["Image"] == IMAGE
    assert sorted(asked["Env"]) == [
        f"NEO4J_AUTH=neo4j/{neo4j.password}",
        "NEO4J_dbms_usage__report_enabled=false",
    ]
    assert asked["HostConfig"] == {
        "NetworkMode": "default",
        "PortBindings": {"7687/tcp": [{"HostIp": "127.0.0.1", "HostPort": ""}]},
    }
    [removal] = working.removed
    assert removal["force"] == removal["v"] == "True"


def test_an_image_at_hand_is_not_pulled(neo4j, working):
    working.has_image = True
    with temporary_server(neo4j.password):
        assert not working.pulled


def test_a_callers_error_removes_the_container_and_is_no_failure_to_start(neo4j, working):
    with pytest.raises(KeyError), temporary_server(neo4j.password):
        raise KeyError
    assert len(working.removed) == 1


def test_a_container_that_stays_is_named(neo4j, working):
    working.refusals["remove"] = "busy with {password}"
    with pytest.warns(RuntimeWarning) as caught, temporary_server(neo4j.password):
        pass
    [name] = working.containers
    warning = str(caught.pop(RuntimeWarning).message)
    assert f"{name} was not removed" in warning and "busy with ***" in warning


FAILURES = {
    "engine": ({"refusals": {"version": "permission denied"}}, "permission denied", 0),
    "pull": ({"refusals": {"pull": "rate limit"}}, "rate limit", 0),
    "pull midway": ({"pull_error": "no space left"}, "cannot be pulled: no space left", 0),
    "create": ({"refusals": {"create": "read-only disk"}}, "read-only disk", 0),
    "inspect": ({"refusals": {"inspect": "engine is stopping"}}, "engine is stopping", 1),
    "start": ({"refusals": {"start": "denied for {password}"}}, "denied for ***", 1),
    "exit": (
        {"exit_code": 3, "logs_to_come": ["Invalid NEO4J_AUTH: neo4j/{password}"]},
        "exited with code 3:\nInvalid NEO4J_AUTH: neo4j/***",
        1,
    ),
    "remote engine": ({}, "it started, but not at bolt://127.0.0.1:", 1),
}


@pytest.mark.parametrize(("settings", "reason", "containers"), FAILURES.values(), ids=FAILURES)
def test_a_failure_gives_its_reason_and_leaves_nothing(
    engine, no_java, settings, reason, containers
):
    vars(engine).update(settings)
    warning, error = failure()
    assert reason in warning and reason in error and NO_JARS in error
    assert len(engine.created) == len(engine.removed) == containers
    assert not containers or engine.password not in warning + error


def test_a_container_that_is_never_ready_is_given_up(engine, no_java, monkeypatch):
    monkeypatch.setattr(neo4j_server, "START_WAIT", 0)
    engine.logs_to_come = ["Starting..."]
    warning, _ = failure()
    assert "not ready after 0 s:\nStarting..." in warning
    assert len(engine.removed) == 1


def test_no_part_of_the_password_shows_in_a_long_log(engine, no_java, monkeypatch):
    """testcontainers quotes the last 200 characters, which here begin inside the password."""
    monkeypatch.setattr(neo4j_server, "START_WAIT", 0)
    engine.logs_to_come = ["{password}" + "." * 188]
    warning, error = failure()
    assert "***..." in warning and engine.password[-12:] not in warning + error


def test_a_users_testcontainers_settings_start_no_reaper_and_no_other_engine(
    engine, no_java, monkeypatch
):
    with docker_api() as other:
        monkeypatch.setattr(testcontainers_config, "tc_properties", {"tc.host": other.host})
        monkeypatch.setattr(testcontainers_config, "ryuk_disabled", False)
        failure()
    assert not other.pulled and engine.pulled == [IMAGE]
    [asked] = engine.created
    assert asked["HostConfig"]["PortBindings"] == {
        "7687/tcp": [{"HostIp": "127.0.0.1", "HostPort": ""}]
    }


def test_jars_that_fail_give_their_reason_too(engine, no_java, monkeypatch, tmp_path):
    engine.pull_error = "no space left"
    (tmp_path / "java").write_text('#!/bin/sh\necho "Java is too old for $*"\nexit 1\n')
    (tmp_path / "java").chmod(0o755)
    monkeypatch.setattr(neo4j_server, "_lib", lambda: tmp_path)
    _, error = failure()
    assert "no space left" in error and "Java is too old" in error
    assert "set-initial-password -- ***" in error


def test_a_machine_without_docker_gets_no_warning(no_java, monkeypatch, tmp_path, recwarn):
    monkeypatch.delenv("DOCKER_HOST", raising=False)
    monkeypatch.setattr(neo4j_server, "DOCKER_SOCKET", tmp_path / "absent")
    with pytest.raises(Unavailable, match="DOCKER_HOST is not set") as raised, temporary_server():
        pass
    assert why_unavailable() == str(raised.value)
    assert RuntimeWarning not in [w.category for w in recwarn]


@pytest.mark.neo4j
def test_the_jars_take_over(engine):
    engine.refusals["version"] = "Docker is left out"
    if reason := why_unavailable():
        pytest.skip(f"The fallback needs the jars. {reason.splitlines()[-1]}")
    engine.refusals = {"start": "port is already allocated"}
    with pytest.warns(RuntimeWarning, match="already allocated"), temporary_server() as server:
        assert len(engine.removed) == 1
        assert ask(server, "RETURN 7") == 7
    assert server.process.poll() is not None


@pytest.mark.slow
@pytest.mark.parametrize(("required", "code", "outcome"), [("", 0, "skipped"), ("1", 1, "error")])
def test_pytest_shows_why_no_server_starts(engine, no_java, monkeypatch, required, code, outcome):
    engine.refusals["start"] = "denied for {password}"
    monkeypatch.setenv("TRUNCOPT_REQUIRE_NEO4J", required)
    for name in ("PYTEST_ADDOPTS", "TRUNCOPT_FORBID_SKIPS"):
        monkeypatch.delenv(name, raising=False)
    test = f"{__file__}::test_an_image_at_hand_is_not_pulled"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", test]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == code and f"1 {outcome}" in done.stdout, done.stdout
    assert "RuntimeWarning: Neo4j did not start in Docker" in done.stdout
    assert "denied for ***" in done.stdout and NO_JARS in done.stdout
    assert engine.password not in done.stdout + done.stderr
