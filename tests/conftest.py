import json
import os
from collections import Counter

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import graphstore
import truncopt
from tests.support import neo4j_server
from tests.support.samples import sample_frame
from truncopt_cli.app import make_app

pytest_plugins = ["tests.support.structures"]

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests on Neo4j, and send them to one worker, so that one server is enough."""
    for item in items:
        parameters = getattr(getattr(item, "callspec", None), "params", {})
        if "neo4j" in item.fixturenames or parameters.get("location") == "neo4j":
            item.add_marker(pytest.mark.neo4j)
        if item.get_closest_marker("neo4j"):
            item.add_marker(pytest.mark.xdist_group("neo4j"))


def skip_reasons(config):
    """The number of skipped tests for each reason."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    reports = reporter.stats.get("skipped", []) if reporter else []
    return Counter(report.longrepr[2].removeprefix("Skipped: ") for report in reports)


def skips_are_forbidden():
    return bool(os.environ.get("TRUNCOPT_FORBID_SKIPS"))


def pytest_terminal_summary(terminalreporter, config):
    """Give one line for each reason to skip. `pytest -rs` lists the tests themselves."""
    reasons = skip_reasons(config)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"Skipped {count}: {reason}", yellow=True)
    if reasons and skips_are_forbidden():
        terminalreporter.line("This run fails, because TRUNCOPT_FORBID_SKIPS is set.", red=True)


def pytest_sessionfinish(session, exitstatus):
    if exitstatus == pytest.ExitCode.OK and skips_are_forbidden() and skip_reasons(session.config):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """No test may reach the developer's own store."""
    for name in ("TRUNCOPT_STORE", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delenv("COLUMNS", raising=False)  # which would fold the tables
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _prepared():
    """A first fit says that it compiles, and tests read what their processes say."""
    truncopt.fit(sample_frame(3), level=3, families="parametric")


@pytest.fixture(scope="session")
def _server():
    import neo4j

    try:
        with (
            neo4j_server.temporary_server() as server,
            neo4j.GraphDatabase.driver(server.address, auth=("neo4j", server.password)) as driver,
        ):
            server.driver = driver
            yield server
            return
    except neo4j_server.Unavailable as error:
        reason = f"Neo4j cannot start.\n{error}"
    # No traceback, since pytest would print the password among its arguments.
    if os.environ.get("TRUNCOPT_REQUIRE_NEO4J"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture
def neo4j(_server, _isolated, monkeypatch):
    """An empty database, with its `address`, `password` and a `driver`."""
    _server.driver.execute_query("MATCH (n) DETACH DELETE n")
    monkeypatch.setenv("NEO4J_PASSWORD", _server.password)
    return _server


@pytest.fixture(params=["ladybug", "neo4j"])
def location(request, _isolated, tmp_path, monkeypatch):
    """An empty store of each kind. The command line uses it too."""
    embedded = request.param == "ladybug"
    place = str(tmp_path / "runs.db") if embedded else request.getfixturevalue("neo4j").address
    monkeypatch.setenv("TRUNCOPT_STORE", place)
    return place


@pytest.fixture
def store(location):
    with graphstore.open(location) as opened:
        yield opened


class CommandLine:
    app = make_app()

    def __call__(self, *arguments, code=0, input=None):
        result = CliRunner().invoke(
            self.app, list(map(str, arguments)), input, catch_exceptions=False
        )
        assert result.exit_code == code, result.output
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--format", "json").stdout)

    def refuses(self, *arguments):
        """The one line of a refusal."""
        result = self(*arguments, code=1)
        lines = [line for line in result.stderr.splitlines() if not line.startswith("Warning:")]
        assert len(lines) == 1 and not result.stdout, result.output
        return lines[0]


@pytest.fixture
def cli():
    return CommandLine()


@pytest.fixture
def csv_file(tmp_path):
    sample_frame().to_csv(tmp_path / "sample.csv", index=False)
    return tmp_path / "sample.csv"
