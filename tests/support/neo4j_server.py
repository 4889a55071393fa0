"""A real Neo4j on loopback: through testcontainers, or else from its Maven Central jars.

`make neo4j` runs this module, to serve a lasting database without Docker.
"""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path, user_data_path

VERSION = "5.26.30"
IMAGE = f"neo4j:{VERSION}-community"
START_WAIT = 180
POLL_INTERVAL = 0.2
DOCKER_SOCKET = Path("/var/run/docker.sock")
OPENS = [f"--add-opens=java.base/{p}=ALL-UNNAMED" for p in ("java.nio", "java.io", "sun.nio.ch")]
QUICK_START = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>truncopt</groupId><artifactId>server</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.neo4j</groupId><artifactId>neo4j</artifactId><version>{VERSION}</version>
</dependency></dependencies></project>"""
CONFIG = """server.bolt.listen_address=127.0.0.1:{port}
server.bolt.advertised_address=127.0.0.1:{port}
server.http.enabled=false
server.https.enabled=false
server.memory.pagecache.size=512m
dbms.usage_report.enabled=false
db.tx_log.preallocate=false
"""


@dataclass
class Server:
    address: str
    password: str = field(repr=False)
    home: Path | None = None
    process: subprocess.Popen | None = None


class Unavailable(RuntimeError):
    def __init__(self, no_docker, no_jars):
        super().__init__(f"Docker: {no_docker}\nJars: {no_jars}")


def why_unavailable():
    """What is known without starting anything. `temporary_server` can still be `Unavailable`."""
    if (no_jars := _why_no_jars()) and (no_docker := _why_no_docker()):
        return str(Unavailable(no_docker, no_jars))
    return None


@contextmanager
def temporary_server(password=None):
    # Hex, because the image's NEO4J_AUTH refuses a password with "/" or a leading "-".
    password = password or secrets.token_hex(12)
    with ExitStack() as stack:
        server, no_docker = None, _why_no_docker()
        if not no_docker:
            server, no_docker = _try(stack, _container_server(password), password)
        if not server:
            if _docker_is_set_up():
                _warn(f"Neo4j did not start in Docker, so its jars are tried: {no_docker}")
            if not (no_jars := _why_no_jars()):
                home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                server, no_jars = _try(stack, jar_server(home, free_port(), password), password)
            if not server:
                raise Unavailable(no_docker, no_jars)
        yield server


def _try(stack, starting, password):
    """A server, or else the reason. Only text is kept, as the error may quote the password."""
    try:
        return stack.enter_context(starting), None
    except Exception as error:
        return None, _hide(password, error)


def _hide(password, error):
    return (str(error) or type(error).__name__).replace(password, "***")


def _warn(message):
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _docker_is_set_up():
    # A docker client alone is not an engine.
    return bool(os.environ.get("DOCKER_HOST")) or DOCKER_SOCKET.exists()


def _why_no_docker():
    if not _docker_is_set_up():
        return f"DOCKER_HOST is not set, and there is no {DOCKER_SOCKET}"
    import docker

    try:
        with closing(docker.from_env(timeout=5)) as client:
            client.ping()
    except Exception as error:
        return f"no engine answers: {error}"
    return None


def _why_no_jars():
    if shutil.which("java") and (_lib().exists() or shutil.which("mvn")):
        return None
    return "Java 17 with Maven is not installed"


@contextmanager
def _container_server(password):
    import docker

    # Our own name lets us remove a container even if the answer to its creation is lost.
    name = f"truncopt-test-{secrets.token_hex(6)}"
    container = _loopback_container(name, password)
    with closing(container.get_docker_client().client) as client:
        _pull(client, container.image)
        try:
            _start(container)
            yield Server(container.get_connection_url(), password)
        finally:
            try:
                client.api.remove_container(name, v=True, force=True)
            except docker.errors.NotFound:
                pass
            except OSError as error:
                _warn(f"The container {name} was not removed: {_hide(password, error)}")


def _loopback_container(name, password):
    """A `Neo4jContainer`, not yet started, that only this machine can reach."""
    from testcontainers.community.neo4j import Neo4jContainer
    from testcontainers.core.config import ConnectionMode
    from testcontainers.core.config import testcontainers_config as config

    # The reaper is a second container, which listens on every interface.
    config.ryuk_disabled = True
    # Otherwise testcontainers guesses the host's address, and may take a gateway's.
    config.tc_host_override = "127.0.0.1"
    config.connection_mode_override = ConnectionMode.docker_host
    # This setting would replace the engine that has just answered with another.
    config.tc_properties.pop("tc.host", None)
    config.max_tries, config.sleep_time = START_WAIT / POLL_INTERVAL, POLL_INTERVAL

    container = Neo4jContainer(IMAGE, username="neo4j", password=password, name=name)
    container.with_env("NEO4J_dbms_usage__report_enabled", "false")
    # `with_bind_ports` takes no address. With None for the port, the engine picks a free one.
    container.ports = {"7687/tcp": ("127.0.0.1", None)}
    # Where the tests run in a container themselves, Neo4j would otherwise join its network.
    return container.with_kwargs(network=None)


def _pull(client, image):
    """A pull that fails midway has status 200, and testcontainers' own pull drops its reason."""
    if client.api.images(image):
        return
    for event in client.api.pull(image, stream=True, decode=True):
        if "error" in event or "errorDetail" in event:
            reason = event.get("error") or event["errorDetail"].get("message")
            raise RuntimeError(f"{image} cannot be pulled: {reason}")


def _start(container):
    import neo4j

    try:
        container.start()
    except neo4j.exceptions.ServiceUnavailable as error:
        # The loopback of a remote engine is not ours.
        address = container.get_connection_url()
        raise RuntimeError(f"it started, but not at {address}: {error}") from None
    except (TimeoutError, RuntimeError):
        # testcontainers gives no log, or cuts it anywhere, which could show part of the password.
        raise RuntimeError(_why_not_ready(container.get_wrapped_container())) from None


def _why_not_ready(container):
    # The state comes first, so that the log of a stopped container is complete.
    container.reload()
    state = container.attrs["State"]
    log = container.logs(tail=40).decode(errors="replace")
    if state["Running"]:
        return f"the container was not ready after {START_WAIT} s:\n{log}"
    return f"the container exited with code {state['ExitCode']}:\n{log}"


@contextmanager
def jar_server(home, port, password):
    """The password is set when `home` is new, and kept from then on."""
    (home / "conf").mkdir(parents=True, exist_ok=True)
    (home / "conf" / "neo4j.conf").write_text(CONFIG.format(port=port))
    if not (home / "data" / "databases" / "system").exists():
        admin(home, "Setting Neo4j's password", "dbms", "set-initial-password", "--", password)
    start = [*_java(QUICK_START), "org.neo4j.server.CommunityEntryPoint", "--console-mode"]
    start += [f"--home-dir={home}", f"--config-dir={home / 'conf'}"]
    log = home / "console.log"
    with log.open("w") as output:
        process = subprocess.Popen(start, stdout=output, stderr=output, stdin=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + START_WAIT
        while "Started." not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Neo4j did not start:\n{log.read_text()[-3000:]}")
            time.sleep(POLL_INTERVAL)
        yield Server(f"bolt://127.0.0.1:{port}", password, home, process)
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def admin(home, purpose, *arguments, options=QUICK_START):
    (home / "conf").mkdir(parents=True, exist_ok=True)
    (home / "conf" / "neo4j.conf").touch()
    places = {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}
    _run(
        purpose,
        [*_java(options), "org.neo4j.cli.AdminTool", *arguments],
        env=os.environ | places,
        cwd=home,
    )


def _java(options):
    return ["java", "-Xmx1g", *options, *OPENS, "-cp", str(_jars() / "*")]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _lib():
    return user_cache_path("truncopt") / f"neo4j-{VERSION}" / "lib"


def _jars():
    lib = _lib()
    lib.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(lib.with_name("lock")):
        if not lib.exists():
            lib.with_name("pom.xml").write_text(POM)
            fetch = ["mvn", "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=draft"]
            _run("Fetching Neo4j's jars", fetch, cwd=lib.parent)
            lib.with_name("draft").rename(lib)
    return lib


def _run(purpose, command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{purpose} failed:\n{(done.stdout + done.stderr)[-3000:]}")


def serve():
    if _why_no_jars():
        sys.exit("This needs Java 17 and Maven. Install them, or use 'docker compose up -d'.")
    password = os.environ.get("NEO4J_PASSWORD")
    if not password and sys.stdin.isatty():
        password = getpass.getpass("Neo4j password: ")
    if len(password or "") < 8:
        sys.exit("Set NEO4J_PASSWORD to 8 or more characters.")
    home, port = user_data_path("truncopt") / "neo4j", int(os.environ.get("NEO4J_PORT", 7687))
    try:
        with jar_server(home, port, password) as server:
            print(f"Neo4j keeps its data, and its first password, in {home}. Ctrl-C stops it.")
            print(f"export TRUNCOPT_STORE={server.address}", flush=True)
            server.process.wait()
    except RuntimeError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    serve()
