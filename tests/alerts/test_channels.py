"""Each channel on its own, with a real socket or program."""

import socket

import pytest

from smartwatchd.alerts.alert import Alert
from smartwatchd.alerts.channels.hook import HookChannel
from smartwatchd.alerts.channels.syslog import SyslogChannel
from smartwatchd.alerts.courier import attempt
from smartwatchd.alerts.news import News, Occasion
from smartwatchd.detect.levels import Level


def alert(text="hello", action="", subject="store"):
    return Alert(subject, Level.WARNING, text, News(Occasion.TROUBLE, ()), action)


@pytest.mark.parametrize(
    ("sent", "line"),
    [
        (alert(), "hello"),
        (alert("x" * 895, "run"), "x" * 895 + "; run"),
        (alert("x" * 896, "run"), "x" * 892 + "...; run"),
        (alert("x" * 5000), "x" * 897 + "..."),
    ],
    ids=["short", "just fits", "one over", "no action"],
)
def test_syslog_over_udp_and_its_longest_line(sent, line):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(5)
        SyslogChannel(f"udp://127.0.0.1:{server.getsockname()[1]}").send(sent)
        assert server.recv(9999).decode().split("]: ")[1] == line


def test_syslog_on_a_stream_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as server:
        server.bind("log")
        server.listen()
        SyslogChannel("log").send(alert())
        with server.accept()[0] as link:
            assert link.recv(999).endswith(b"]: hello\n")


@pytest.mark.parametrize("stream", ["", ">&2"])
def test_a_hook_that_fails_is_quoted(stream):
    hook = HookChannel(("sh", "-c", f"echo no route {stream}; exit 7"), 30)
    assert attempt(hook, alert()) == "sh exited with 7: no route"


@pytest.mark.parametrize(
    ("subject", "addresses", "seen"),
    [
        ("store", (), "FailedHealthCheck||unset|0|kept|unset|"),
        ("test", ("root",), "EmailTest||root|3|kept|unset|smartwatchd on"),
    ],
)
def test_what_a_hook_sees_of_an_alert_without_a_drive(
    tmp_path, monkeypatch, subject, addresses, seen
):
    monkeypatch.setenv("OURS", "kept")
    monkeypatch.setenv("NOTIFY_SOCKET", "@theirs")
    script = (
        "$SMARTD_FAILTYPE|$SMARTD_DEVICE|${SMARTD_ADDRESS-unset}|$#|$OURS|${NOTIFY_SOCKET-unset}"
    )
    command = ("sh", "-c", f'printf %s "{script}|$(head -c 14)" > {tmp_path}/seen', "hook")
    HookChannel(command, 30, addresses).send(alert(subject=subject))
    assert (tmp_path / "seen").read_text() == seen
