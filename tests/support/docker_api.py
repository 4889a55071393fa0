"""A stand-in for Docker's HTTP API on loopback. Its container is a relay to a real Neo4j."""

import json
import re
import select
import socket
import struct
import threading
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import parse_qsl, urlsplit

# The last lines of Neo4j's start. testcontainers waits for the first of them.
READY = "Remote interface available at http://localhost:7474/\nStarted."
ROUTES = {
    "GET /version": "version",
    "GET /_ping": "ping",
    "GET /images/json": "images",
    "GET /images/.+/json": "image",
    "POST /images/create": "pull",
    "POST /containers/create": "create",
    "POST /containers/([^/]+)/start": "start",
    "GET /containers/([^/]+)/json": "inspect",
    "GET /containers/([^/]+)/logs": "logs",
    "DELETE /containers/([^/]+)": "remove",
}


class Engine:
    """Tests set how it behaves, and read what it was asked. Its texts may hold `{password}`."""

    def __init__(self, stack):
        self.database = None  # the Bolt address behind the published port
        self.has_image = False
        self.pull_error = None
        self.refusals = {}  # a message for each route that fails
        self.exit_code = None
        self.logs_to_come = ["Starting...", READY]  # one more line at each reading

        self.pulled, self.created, self.removed = [], [], []
        self.containers = {}
        self.password = None
        self.port = None  # the published port, once a container has started
        self._log, self._stack = [], stack

    def answer(self, method, path, query, body):
        for pattern, route in ROUTES.items():
            if match := re.fullmatch(pattern, f"{method} {path}"):
                if route in self.refusals:
                    return 500, {"message": self.refusals[route].format(password=self.password)}
                if any(name not in self.containers for name in match.groups()):
                    return 404, {"message": "No such container"}
                return getattr(self, f"_{route}")(query, body, *match.groups())
        return 501, {"message": f"The stand-in has no {method} {path}"}

    def _version(self, query, body):
        return 200, {"ApiVersion": "1.47"}

    def _ping(self, query, body):
        return 200, b"OK"

    def _images(self, query, body):
        return 200, [{"Id": "sha256:0"}] if self.has_image else []

    def _image(self, query, body):
        return (200, {"Id": "sha256:0"}) if self.has_image else (404, {"message": "No such image"})

    def _pull(self, query, body):
        self.pulled.append(f"{query['fromImage']}:{query['tag']}")
        if self.pull_error:
            return 200, {"errorDetail": {"message": self.pull_error}, "error": self.pull_error}
        self.has_image = True
        return 200, {"status": "Downloaded newer image"}

    def _create(self, query, body):
        if not self.has_image:
            return 404, {"message": f"No such image: {body['Image']}"}
        self.password = dict(v.split("=", 1) for v in body["Env"])["NEO4J_AUTH"].split("/")[1]
        self.created.append(body)
        self.containers[query["name"]] = body
        return 201, {"Id": query["name"]}

    def _start(self, query, body, name):
        [binding] = self.containers[name]["HostConfig"]["PortBindings"]["7687/tcp"]
        address = "127.0.0.1", int(binding["HostPort"] or 0)
        if self.database:
            relay = ThreadingTCPServer(address, _Relay)
            relay.daemon_threads, relay.target = True, urlsplit(self.database)
            self._stack.enter_context(_serving(relay))
            self.port = relay.server_address[1]
        else:  # a port that is ours, but where nothing listens
            closed = self._stack.enter_context(socket.socket())
            closed.bind(address)
            self.port = closed.getsockname()[1]
        return 204, b""

    def _inspect(self, query, body, name):
        running = self.exit_code is None
        status = "running" if running else "exited"
        published = [{"HostIp": "127.0.0.1", "HostPort": str(self.port)}]
        return 200, {
            "Id": name,
            "State": {"Status": status, "Running": running, "ExitCode": self.exit_code or 0},
            "Config": {"Tty": False},
            "NetworkSettings": {"Ports": {"7687/tcp": published} if self.port else {}},
        }

    def _logs(self, query, body, name):
        if self.logs_to_come:
            self._log.append(self.logs_to_come.pop(0).format(password=self.password))
        text = "\n".join(self._log).encode()
        return 200, struct.pack(">BxxxL", 1, len(text)) + text

    def _remove(self, query, body, name):
        del self.containers[name]
        self.removed.append(query)
        return 204, b""


class _Api(BaseHTTPRequestHandler):
    def respond(self):
        url = urlsplit(self.path)
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        path, query = re.sub(r"^/v[\d.]+", "", url.path), dict(parse_qsl(url.query))
        status, answer = self.server.engine.answer(self.command, path, query, body)
        data = answer if isinstance(answer, bytes) else json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_DELETE = respond

    def log_message(self, *arguments):
        pass


class _Relay(BaseRequestHandler):
    def handle(self):
        target = self.server.target
        with socket.create_connection((target.hostname, target.port)) as far, suppress(OSError):
            other = {self.request: far, far: self.request}
            while True:
                for end in select.select(list(other), [], [])[0]:
                    if not (data := end.recv(65536)):
                        return
                    other[end].sendall(data)


@contextmanager
def _serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def docker_api():
    """An `Engine`, whose `host` is the value for DOCKER_HOST."""
    with ExitStack() as stack:
        server = HTTPServer(("127.0.0.1", 0), _Api)
        server.engine = engine = Engine(stack)
        engine.host = f"tcp://127.0.0.1:{server.server_port}"
        with _serving(server):
            yield engine
