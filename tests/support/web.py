"""Ask a listener over a real socket, and serve a bench's pages on one."""

import base64
import contextlib
import html
import http.client
import json
import re
import subprocess
from typing import NamedTuple

from smartwatchd.web.server import Server, tcp_socket
from smartwatchd.web.site import Site


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: str

    @property
    def text(self):
        """What a reader sees."""
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", self.body)).split())

    @property
    def sentence(self):
        return html.unescape(re.search("<h1>(.*)</h1>", self.body)[1])

    @property
    def tone(self):
        return re.search(r'class="hero (\w+)', self.body)[1]

    def json(self):
        return json.loads(self.body)


def ask(listen, path="/", method="GET", *, login=None, tls=None, **headers):
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    link = http.client.HTTPConnection(listen, timeout=30)
    if tls:
        link = http.client.HTTPSConnection(listen, timeout=30, context=tls)
    with contextlib.closing(link):
        link.request(method, path, headers=headers)
        response = link.getresponse()
        return Answer(response.status, response.headers, response.read().decode())


class ServedBench:
    """It follows the bench through restarts."""

    def __init__(self, bench):
        self._bench, self._views, self._site = bench, None, None
        self._server = Server(tcp_socket("127.0.0.1:0"), self._answer)
        self.listen = f"127.0.0.1:{self._server.port}"
        self.url, self.close = f"http://{self.listen}", self._server.close

    def _answer(self, request):
        if self._views is not self._bench.service.views:
            self._views = self._bench.service.views
            self._site = Site(self._views)
        return self._site(request)

    def __call__(self, path="/", method="GET", **options):
        return ask(self.listen, path, method, **options)


def certificate(folder, name, alternative="IP:127.0.0.1"):
    """Self-signed, so it is its own authority. Returns its file and its key's."""
    files = folder / f"{name}.pem", folder / f"{name}.key"
    make = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
    options = ("-addext", f"subjectAltName={alternative}", "-out", files[0], "-keyout", files[1])
    subprocess.run([*make.split(), *options], check=True, capture_output=True)
    return files
