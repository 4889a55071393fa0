"""Real processes against real stores: signals, crowds, full disks and lost servers."""

import ast
import os
import resource
import select
import shlex
import shutil
import signal
import socket
import socketserver
import ssl
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from filelock import FileLock

import graphstore
from graphstore.backends import memory, store_file
from graphstore.persistence.archive import read_archive, write_archive
from graphstore.persistence.saving import save_or_rescue
from graphstore.records import new_record
from tests.support.samples import quick_fit, sample_frame
from tests.support.stored import QUICK, add, contents, finish, hears_ctrl_c, small_fit, start
from truncopt import TruncOptError, TruncOptWarning
from truncopt.wording import in_flags

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")
USER = ("-m", "tests.support.store_user")
CLI = ("-m", "truncopt_cli")
# Set it higher to kill a save at that many more moments.
EXTRA_KILLS = int(os.environ.get("TRUNCOPT_EXTRA_KILLS", "0"))


@pytest.fixture
def fit(_isolated):
    write_archive("fit.json", [new_record(small_fit(), "fit")])
    return small_fit()


def extra_delays(store):
    """Densest in the commit, and on through the checkpoint or the sweep."""
    longest = 0.15 if "://" in store.location else 0.8
    return [longest * (n / EXTRA_KILLS) ** 2 for n in range(EXTRA_KILLS)]


@pytest.mark.slow
def test_a_killed_save_is_whole_or_absent(store, fit):
    add(store, [new_record(fit, "bystander"), new_record(fit, "target")])
    moments = [("SIGKILL", statement, 0) for statement in (9, 25)]
    delays = (0, 0.004) if "://" in store.location else (0, 0.004, 0.03, 0.12, 0.3)
    moments += [("SIGKILL", "commit", delay) for delay in delays]
    moments += [("SIGKILL", "commit", delay) for delay in extra_delays(store)]
    moments += [("SIGINT", 20, 0), ("SIGINT", "commit", 0.002)]
    for moment in moments:
        code = 130 if moment[0] == "SIGINT" else -signal.SIGKILL
        reported, _ = finish(start(*USER, "doomed", "replace", *moment), code)
        bystander, target = store.runs()
        assert (bystander.name, target.name) == ("bystander", "target"), moment
        assert reported.strip() in ("", target.id), moment
        assert store.load(target) == fit and not store.check(), moment
    assert store.load(store.save(fit)) == fit


@pytest.mark.slow
@pytest.mark.parametrize("change", ["delete", "bulk"])
def test_a_killed_delete_or_bulk_import_leaves_all_or_nothing(store, fit, change):
    kept = [new_record(fit, "bystander")]
    wide = quick_fit(sample_frame(8), level=4)
    targets = [new_record(wide, f"target{n}", {"a": "b"}) for n in range(3)]
    write_archive("targets.json", targets)
    add(store, kept)
    delays = [0.003, 0.1, *extra_delays(store)]
    for delay in delays:
        if change == "delete":
            add(store, targets)
        reported, _ = finish(start(*USER, "doomed", change, "SIGKILL", "commit", delay), -9)
        before, after = (kept + targets, kept)[:: 1 if change == "delete" else -1]
        held = [record for record, _ in contents(store)]
        assert held == after or (held == before and not reported), delay
        assert not store.check(), delay
        if change == "bulk" and held == after:
            store.delete(*(record.name for record in targets))


@pytest.mark.slow
def test_a_torn_log_is_kept_aside_and_committed_runs_survive(tmp_path, fit):
    store = graphstore.open()
    store.save(fit, "first")
    code = """if True:
        import os, graphstore
        from graphstore.backends.embedded import Connection
        from graphstore.records import new_record
        from graphstore.graph.writing import write_graph
        from graphstore.graph.shape import record_graph
        store = graphstore.open()
        fit, query = store.load("first"), Connection(store._backend._file.path, read_only=False)
        for name in ("logged", "torn"):
            query("BEGIN TRANSACTION")
            write_graph(query, record_graph(new_record(fit, name)))
            query("COMMIT")
        os._exit(0)"""
    finish(start("-c", code))
    log = tmp_path / "truncopt.db.wal"
    log.write_bytes(torn := log.read_bytes()[:-500])
    with pytest.warns(TruncOptWarning, match="cut off"):
        assert [run.name for run in store.runs()] == ["first", "logged"]
    assert [copy.read_bytes() for copy in tmp_path.glob("*.wal*")] == [torn]
    assert not store.check()


def test_ctrl_c_in_a_fit_stores_nothing(tmp_path, csv_file):
    code = """if True:
        import os, signal, sys, truncopt_cli.app, truncopt_cli.commands.fit as command, contextlib
        def interrupt(stage, done, total):
            os.kill(os.getpid(), signal.SIGINT)
        command.progress_bar = lambda: contextlib.nullcontext(interrupt)
        truncopt_cli.app.run()"""
    _, err = finish(start("-c", code, "fit", csv_file, *QUICK, preexec_fn=hears_ctrl_c), 130)
    assert err.strip() == "Interrupted." and list(tmp_path.iterdir()) == [csv_file]


@pytest.mark.slow
def test_eight_processes_lose_nothing_and_one_wins_a_name(location, request, fit):
    if "://" in location:  # as on a server that has never seen a store
        driver = request.getfixturevalue("neo4j").driver
        for row in driver.execute_query("SHOW CONSTRAINTS YIELD name").records:
            driver.execute_query(f"DROP CONSTRAINT {row['name']}")
    crowd = {f"user{index}": start(*USER, "crowd", f"user{index}") for index in range(8)}
    assert [process.stdout.readline() for process in crowd.values()] == ["ready\n"] * 8
    for process in crowd.values():
        print(file=process.stdin, flush=True)
    told = {name: finish(process)[0] for name, process in crowd.items()}
    (winner,) = [name for name, line in told.items() if line == "won\n"]
    assert sum("named 'prize' already" in line for line in told.values()) == 7
    with graphstore.open(location) as store:
        tags = sorted((run.name, run.tags) for run in store.runs())
        assert tags == [("prize", {"by": winner}), *((name, {}) for name in crowd)]
        assert not store.check()


def test_a_busy_notebook_does_not_block_the_command_line(cli, store, fit):
    store.save(fit, "one")
    notebook = start(*USER, "busy")
    try:
        assert notebook.stdout.readline() == "ready\n"
        assert cli.json("rename", "one", "two")["name"] == "two"
        assert notebook.poll() is None
    finally:
        notebook.kill()
        notebook.communicate()


def test_a_held_lock_is_announced_and_then_refused(cli, fit, monkeypatch):
    graphstore.open().save(fit)
    monkeypatch.setattr(store_file, "QUIET_WAIT", 0.01)
    monkeypatch.setattr(store_file, "LOCK_WAIT", 0.01)
    with FileLock("truncopt.db.lock"):
        err = cli("runs", code=1).stderr
    assert "Waiting" in err and "still busy" in err


def rescued(store, message, **options):
    """Follow the message's advice, and return the names that it stored."""
    path = ast.literal_eval(message.partition("Store it with: `store.import_(")[2].rstrip(")`\n"))
    return [line.name for line in store.import_(path, **options)]


def test_a_fit_that_loses_its_name_is_rescued(fit):
    store = graphstore.open()

    def take_the_name(stage, done, total):
        if not store.runs():
            store.save(fit, "taken")

    settings = {"level": 2, "method": "greedy", "estimator": "gaussian"}
    with pytest.raises(TruncOptError, match="already") as caught:
        store.fit(sample_frame(4), "taken", progress=take_the_name, **settings)
    assert rescued(store, str(caught.value), name="second") == ["second"]
    assert store.load("second") == small_fit(2)


def test_the_command_line_gives_a_rescue_as_a_command(cli, fit, monkeypatch):
    (folder := Path("O'Brien's `runs`")).mkdir()
    monkeypatch.chdir(folder)
    store = graphstore.open()
    store.save(fit, "taken")
    with in_flags(), pytest.raises(TruncOptError) as caught:
        save_or_rescue(store._backend, [new_record(fit, "taken")])
    _, *arguments = shlex.split(str(caught.value).partition("Store it with: ")[2])
    assert cli.json(*arguments, "--name", "second")[0]["outcome"] == "added"
    with pytest.raises(TruncOptError) as caught:
        save_or_rescue(store._backend, [new_record(fit, "taken")])
    assert rescued(store, str(caught.value), name="third") == ["third"]


SAVE = """if True:
    import graphstore, truncopt
    from graphstore.persistence.archive import read_archive
    try:
        graphstore.open().save(read_archive("fit.json")[0].fit, "late")
    except truncopt.TruncOptError as error:
        print(error)"""


@pytest.mark.slow
def test_a_file_that_may_not_grow(cli, fit, csv_file):
    graphstore.open().save(fit, "early")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    _, err = finish(start(*CLI, "fit", "absent.csv", preexec_fn=limit), 1)
    assert "may not grow" in err  # before the table is even opened
    message, _ = finish(start("-c", SAVE, preexec_fn=limit))
    assert rescued(graphstore.open(), message) == ["late"]
    assert [run.name for run in graphstore.open().runs()] == ["early", "late"]


@pytest.mark.slow
def test_a_commit_whose_checkpoint_fails_is_recovered(fit):
    graphstore.open().save(fit, "early")
    graphstore.open().tag("early", {"a": "b"})  # so that no padding is due before the commit

    def limit():  # room for the log, but not for the file
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5))

    unguarded = "from graphstore.backends import store_file; store_file.SPARE_ROOM = -10**9\n"
    out, err = finish(start("-c", unguarded + SAVE, preexec_fn=limit))
    assert not out and "only in the log" in err
    assert graphstore.open().load("late") == fit
    Path("truncopt.db.shadow").touch()  # as a full disk leaves it; a read-only open then fails
    assert graphstore.open().load("late") == fit and not list(Path().glob("*.wal*"))


def test_a_full_disk(cli, fit, monkeypatch):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs a mount namespace, for a small disk")
    graphstore.open("kept.db").save(fit, "early")
    Path("disk").mkdir()
    monkeypatch.setenv("TRUNCOPT_STORE", "disk/runs.db")
    script = """mount -t tmpfs -o size=40m none disk && cp kept.db disk/runs.db || exit 9
        cat /dev/zero > disk/filler; "$@" && cmp kept.db disk/runs.db"""
    message, _ = finish(start("-c", SAVE, before=["unshare", "-rm", "sh", "-c", script, "sh"]))
    assert "disk is full" in message and rescued(graphstore.open(), message) == ["late"]


def test_a_read_only_folder_can_be_read_but_refuses_a_fit(fit, monkeypatch):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folder is closed to other users
        folder = Path(name)
        monkeypatch.setenv("TRUNCOPT_STORE", f"{folder}/runs.db")
        graphstore.open().save(fit, "early")
        folder.chmod(0o555)
        try:
            assert "early" in finish(start(*USER, "nobody", "runs", "--format", "json"))[0]
            assert "is read-only" in finish(start(*USER, "nobody", "fit", "absent.csv"), 1)[1]
        finally:
            folder.chmod(0o700)


def test_a_reader_that_may_not_write_waits_for_a_writer(fit, monkeypatch):
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        monkeypatch.setenv("TRUNCOPT_STORE", f"{name}/runs.db")
        graphstore.open().save(fit, "early")
        code = """if True:
            import os, sys, graphstore
            from graphstore.backends import store_file
            sys.excepthook = lambda kind, error, _: print(error)
            graphstore.open().runs()  # loads the libraries while their files can still be read
            print(flush=True), input()
            store_file.QUIET_WAIT = store_file.LOCK_WAIT = 0.01
            if os.getuid() == 0:
                os.setuid(65534)
            graphstore.open().runs()"""
        reader = start("-c", code)
        reader.stdout.readline()
        with FileLock(lock := Path(name, "runs.db.lock")):
            lock.chmod(0o444)
            print(file=reader.stdin, flush=True)
            assert "still busy" in finish(reader, 1)[0]


@pytest.mark.slow
def test_a_fit_is_stored_under_a_limit_on_address_space(csv_file):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))

    for command in ("fit", csv_file, *QUICK), ("fit", csv_file, *QUICK), ("check",):
        out, _ = finish(start(*CLI, *command, preexec_fn=limit))
    assert "Checked 2 runs" in out


def test_too_little_address_space_is_found_before_the_fit(cli, monkeypatch):
    for module in ("memory", "engine"):
        monkeypatch.setattr(f"graphstore.backends.{module}.free_address_space", lambda: 10**8)
    assert "Raise 'ulimit -v'" in cli.refuses("fit", "absent.csv")


def test_a_read_that_outgrows_its_pool_gets_a_larger_one(fit, monkeypatch):
    graphstore.open().save(fit)
    monkeypatch.setattr(memory, "SMALL_POOL", 2**20)
    assert graphstore.open().load("latest") == fit


def test_another_programs_address_is_not_taken_in_silence(cli, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", "neo4j+s://user:secret@127.0.0.1:1")
    said = cli("runs").stderr
    assert "NEO4J_URI is set, but the store is the file truncopt.db" in said
    assert "secret" not in said and "NEO4J_URI" not in cli("runs", "--store", "a.db").stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl, to make a certificate")
@pytest.mark.parametrize("scheme", ["bolt+s", "neo4j+s"])
def test_an_untrusted_certificate_is_no_dead_server(cli, scheme, monkeypatch):
    make = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=127.0.0.1"
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *make.split()], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert.pem", "key.pem")

    class Greeter(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                context.wrap_socket(self.request, server_side=True).close()

    with socketserver.TCPServer(("127.0.0.1", 0), Greeter) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"{scheme}://127.0.0.1:{server.server_address[1]}"
        assert "certificate is not trusted" in cli.refuses("runs", "--store", address)
        assert "No Neo4j" in cli.refuses("runs", "--store", address.replace("+s", "+ssc"))
        monkeypatch.setenv("SSL_CERT_FILE", "cert.pem")
        assert "No Neo4j" in cli.refuses("runs", "--store", address)
        server.shutdown()


def test_a_store_grows_past_the_room_it_first_reserved(tmp_path, fit, monkeypatch):
    monkeypatch.setattr(memory, "HEADROOM", 8 * 2**20)
    store = graphstore.open()
    for _ in range(2):
        store.save(fit)
    assert (tmp_path / "truncopt.db").stat().st_size > memory.HEADROOM
    assert store.load("latest") == fit


def test_a_missing_engine_says_what_to_do(cli, fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "ladybug", None)
    assert "not installed" in cli.refuses("import", "fit.json")


@contextmanager
def relay(address, peers):
    """A loopback port that leads to the server, until the block ends. It fills `peers`."""
    host, port = address.removeprefix("bolt://").split(":")
    stop = threading.Event()

    def pump():
        while not stop.is_set():
            for ready in select.select([listener, *peers], [], [], 0.02)[0]:
                if ready is listener:
                    near, far = listener.accept()[0], socket.create_connection((host, int(port)))
                    peers.update({near: far, far: near})
                else:
                    with suppress(OSError):
                        peers[ready].sendall(ready.recv(65536))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=pump)).start()
        try:
            yield f"bolt://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            stop.set()
            thread.join()
            for peer in peers:
                peer.close()


def test_a_server_that_goes_during_the_fit(cli, neo4j, fit, monkeypatch):
    monkeypatch.setattr("graphstore.backends.server.RETRY_WAIT", 0)
    with relay(neo4j.address, {}) as address:
        store = graphstore.open(address)
        store._backend.check_writable()
    with store, pytest.raises(TruncOptError, match="No Neo4j answers") as caught:
        store.save(fit, "late")
    (path,) = Path().glob("truncopt-rescued-*.json")
    assert neo4j.password not in path.read_text() + str(caught.value)
    assert read_archive(path)[0].fit == fit
    with graphstore.open(neo4j.address) as direct:
        assert rescued(direct, str(caught.value)) == ["late"]


def test_a_connection_from_before_the_fit_is_not_trusted(neo4j, fit, monkeypatch):
    monkeypatch.setattr("graphstore.backends.server.RETRY_WAIT", 0)
    monkeypatch.setattr("graphstore.backends.server.CONNECTION_LIFE", 0)
    with relay(neo4j.address, peers := {}) as address, graphstore.open(address) as store:
        store._backend.check_writable()
        (nowhere := socket.socket()).close()
        peers.update(dict.fromkeys(peers, nowhere))  # dropped in silence, as by a firewall
        assert store.load(store.save(fit, "late")) == fit


def test_a_host_whose_first_address_is_dead(neo4j, monkeypatch):
    with (
        socket.create_server(("127.0.0.1", 0), backlog=0) as dead,
        socket.create_connection(dead.getsockname()),  # fills its queue, so the next one hangs
    ):
        ports = dead.getsockname()[1], int(neo4j.address.rpartition(":")[2])
        both = [socket.getaddrinfo("127.0.0.1", port, type=socket.SOCK_STREAM)[0] for port in ports]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: both)
        with graphstore.open(neo4j.address) as store:
            assert store.runs() == []


def test_a_port_of_another_service_is_named(cli):
    def greet():
        with other.accept()[0] as caller:
            caller.recv(100)
            caller.sendall(b"SSH-2.0\r\n")

    with socket.create_server(("127.0.0.1", 0)) as other:
        threading.Thread(target=greet).start()
        address = f"bolt://127.0.0.1:{other.getsockname()[1]}"
        assert "its Bolt port" in cli.refuses("runs", "--store", address)


def test_a_port_that_never_answers_is_given_up(cli, monkeypatch):
    monkeypatch.setattr("graphstore.backends.server.CONNECT_WAIT", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for scheme in ("bolt", "neo4j", "bolt+ssc"):
            address = f"{scheme}://127.0.0.1:{mute.getsockname()[1]}"
            assert "No Neo4j answers" in cli.refuses("runs", "--store", address)


def test_neo4j_needs_no_ladybug(neo4j, csv_file):
    code = "import sys, truncopt_cli.app; sys.modules['ladybug'] = None; truncopt_cli.app.run()"
    for command in (["fit", csv_file, *QUICK], ["show", "latest"], ["check"]):
        assert finish(start("-c", code, *command, "--store", neo4j.address))[0]
