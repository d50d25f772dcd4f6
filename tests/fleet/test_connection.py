"""Tokens, certificates and errors. Prometheus checks no tokens, so a proxy stands before it."""

import contextlib
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import click
import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.fleet.prometheus.client import Prometheus
from tests.support.commands import ctl, free_port
from tests.support.prometheus import fetch, needs_prometheus, prometheus

pytestmark = [needs_prometheus, pytest.mark.skipif(not shutil.which("openssl"), reason="openssl")]

EMPTY = "has no readable drive from the last 10 days"


class Proxy(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.headers["Authorization"] not in ("Bearer s3cret", "Basic bWU6cEBzcw=="):
            self.send_error(401)
            return
        moved, other = self.path.startswith("/moved"), self.path.startswith("/other")
        body = "<html>" if moved or other else fetch(self.server.behind + self.path)
        self.send_response(302 if moved else 200)
        if moved:
            self.send_header("Location", self.server.behind)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxy")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key -out ca"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "ca", folder / "key")
    with contextlib.ExitStack() as stack:
        proxy = stack.enter_context(HTTPServer(("127.0.0.1", 0), Proxy))
        proxy.socket = context.wrap_socket(proxy.socket, server_side=True)
        proxy.behind = stack.enter_context(prometheus(folder, []))
        proxy.url, proxy.ca = f"https://127.0.0.1:{proxy.server_port}", folder / "ca"
        threading.Thread(target=proxy.serve_forever).start()
        stack.callback(proxy.shutdown)
        yield proxy


def test_a_token_from_a_file_or_the_environment_gets_through(fleet, server, tmp_path, monkeypatch):
    arguments = ("rank", "--prometheus", server.url, "--ca-file", server.ca)
    (tmp_path / "token").write_text("s3cret\n")
    with pytest.raises(SmartwatchError, match="401: give it --token-file"):
        fleet(*arguments)
    with pytest.raises(SmartwatchError, match=EMPTY):
        fleet(*arguments, "--token-file", tmp_path / "token")
    monkeypatch.setenv("SMARTWATCH_PROMETHEUS_TOKEN", "s3cret")
    with pytest.raises(SmartwatchError, match=EMPTY):
        fleet(*arguments)


def test_a_password_in_the_url_is_sent_and_never_shown(server):
    client = Prometheus(server.url.replace("//", "//me:p%40ss@"), None, server.ca)
    assert client.now() > 0
    assert client.url == server.url


@pytest.mark.parametrize(
    ("path", "token", "cause"),
    [
        ("", "wrong", "401: it refused the credentials"),
        ("", "two\nlines", "must be one line"),
        ("/moved", "s3cret", "302, a redirect to http://127.0.0.1"),
        ("/other", "s3cret", "not as Prometheus does"),
    ],
)
def test_refusals(server, path, token, cause):
    with pytest.raises(SmartwatchError, match=cause):
        Prometheus(server.url + path, token, server.ca).now()


def test_certificates(server, tmp_path):
    with pytest.raises(SmartwatchError, match=r"certificate is not trusted .*--ca-file"):
        Prometheus(server.url, "s3cret").now()
    with pytest.raises(SmartwatchError, match="absent: No such file"):
        Prometheus(server.url, None, tmp_path / "absent")
    with pytest.raises(SmartwatchError, match="no PEM certificate"):
        Prometheus(server.url, None, server.ca.with_name("log"))


def test_the_systems_folder_of_certificates_is_trusted(server, tmp_path, monkeypatch):
    shutil.copy(server.ca, tmp_path / "ours.pem")
    subprocess.run(["openssl", "rehash", tmp_path], check=True)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    assert Prometheus(server.url, "s3cret").now() > 0


def test_wrong_urls(server):
    with pytest.raises(SmartwatchError, match="404: give the URL that comes before /api/v1"):
        Prometheus(f"{server.behind}/api/v1").now()
    for url in ("127.0.0.1:9090", "ftp://127.0.0.1", "http://127.0.0.1:port", ""):
        with pytest.raises(SmartwatchError, match="needs a URL such as"):
            Prometheus(url)
    done = ctl("fleet", "plan", "--prometheus", f"http://127.0.0.1:{free_port()}", expect=3)
    assert "Connection refused" in done.stderr


@pytest.mark.parametrize("arguments", [(), ("d.csv", "--prometheus", "x"), ("d.csv", "--days", 3)])
def test_there_is_one_source(fleet, arguments):
    with pytest.raises(click.UsageError, match="--prometheus"):
        fleet("rank", *arguments)


class Busy(BaseHTTPRequestHandler):
    """Gives each of the server's `refusals` once, and then a partial answer."""

    def do_GET(self):
        self.send_response(self.server.refusals.pop(0) if self.server.refusals else 200)
        self.send_header("Retry-After", "0")
        self.end_headers()
        self.wfile.write(b'{"data": {"result": [5, "5"]}, "warnings": ["a store\\u001b is down"]}')

    def log_message(self, *_):
        pass


def test_a_busy_server_is_asked_again_and_its_warnings_are_shown_once():
    with HTTPServer(("127.0.0.1", 0), Busy) as busy:
        threading.Thread(target=busy.serve_forever, daemon=True).start()
        notes, busy.refusals = [], [429, 503]
        client = Prometheus(f"http://127.0.0.1:{busy.server_port}", note=notes.append)
        assert [client.now(), client.now()] == [5, 5]
        assert [note.split(": ")[-1] for note in notes] == ["a store? is down"]
        busy.refusals = [503] * 5
        with pytest.raises(SmartwatchError, match="answered 503"):
            client.now()
        busy.shutdown()
