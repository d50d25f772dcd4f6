"""A web server and a mail server on loopback, which keep what they get and misbehave on demand."""

import asyncio
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

from tests.support.commands import free_port

HANG = "hang"


class Received(NamedTuple):
    path: str
    headers: dict
    body: str

    def json(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, answer = self.server, self.server.answer
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        server.tries += 1
        if answer == HANG:
            server.closing.wait()
            return
        if answer == 200:
            server.accepted.append(Received(self.path, dict(self.headers), body))
        self.send_response(answer, self.path)  # servers like to quote the URL
        self.end_headers()
        self.wfile.write(json.dumps({"ok": answer == 200, "error": self.path}).encode())

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass


class WebServer(ThreadingHTTPServer):
    """`answer` is a status, or HANG."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"127.0.0.1:{self.server_port}"
        self.answer, self.tries, self.accepted, self.closing = 200, 0, [], threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class MailServer:
    """`answer` is the reply to a message, or HANG."""

    def __init__(self):
        self.answer, self.accepted, self.recipients = "250 OK", [], []
        self._controller = Controller(self, hostname="127.0.0.1", port=free_port())
        self.port = self._controller.port
        self._controller.start()

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802 - aiosmtpd's name
        if self.answer == HANG:
            await asyncio.sleep(3600)
        if self.answer.startswith("2"):
            self.recipients += envelope.rcpt_tos
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            self.accepted.append(message)
        return self.answer

    def close(self):
        self._controller.stop()
