import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from smartwatchd.alerts import errand
from smartwatchd.host.place import Place
from tests.support.bench import DAY
from tests.support.commands import free_port, run, wait_for
from tests.support.receivers import HANG
from tests.support.reports import DYING, hdd
from tests.support.web import ask

SECRET = "hunter2token"
HOSTILE = "<a href=//x>[a](b) @all`\r\nBcc: x@y"


def webhook(server, options=""):
    return f"{{url: 'json://{server.address}/{SECRET}', {options}}}"


def mail_url(server, options=""):
    return f"mailto://127.0.0.1:{server.port}?from=nas@example.org&to=me@example.org{options}"


def titles(server):
    return [re.sub(r" on \S+:", ":", one.json()["title"]) for one in server.accepted]


def test_a_message_is_enough_to_act_on_from_a_phone(bench, web_server):
    bench.kernel.places["sda"] = Place(bay="Slot 07")
    bench.reload(f"notify: [{webhook(web_server)}]\nweb: {{url: 'https://nas.example.org/smart/'}}")
    bench.poll(sda=hdd(counts=DYING))
    assert titles(web_server) == ["smartwatchd: critical: drive TESTDISK-4T_Z1, bay Slot 07"]
    sent = web_server.accepted[0].json()
    assert sent["type"] == "failure"
    assert re.fullmatch(
        r"(?s)Host: \S+\nDrive: TESTDISK-4T, serial Z1\nWhere: [^\n]*/dev/sda[^\n]*\n"
        r"Why: [^\n]*pending.*What to do:\n.*[Rr]eplace.*smartwatchctl retire .*"
        r"\nhttps://nas.example.org/smart/drives/TESTDISK-4T_Z1",
        sent["message"],
    )


def test_each_target_has_its_own_least_level(bench, web_server, mail_server):
    by_mail = f"{{url: '{mail_url(mail_server)}', min_level: ok}}"
    bench.reload(f"notify: [{webhook(web_server)}, {by_mail}]\nreminder_interval: off")
    bench.poll(sda=hdd(temperature={"current": 60}))
    bench.poll(31 * DAY, times=2, sda=hdd())
    bench.poll(sda=hdd(counts=DYING))
    assert titles(web_server) == ["smartwatchd: critical: drive TESTDISK-4T_Z1"]
    subjects = [mail["Subject"].split(" on ")[0] for mail in mail_server.accepted]
    assert subjects == [f"smartwatchd: {w}" for w in ("watch", "better, now ok", "critical")]


def test_drives_that_vanish_together_are_one_message(bench, web_server):
    bench.reload(f"notify: [{webhook(web_server)}]")
    bench.poll(**{f"sd{name}": hdd(f"S{name}1") for name in "abcde"})
    bench.poll(times=3, sdb=None, sdc=None, sdd=None, sde=None)
    (message,) = (one.json()["message"] for one in web_server.accepted)
    assert all(f"TESTDISK-4T_S{name}1: " in message for name in "bcde")


def test_a_new_target_is_told_once_of_trouble_that_stands(bench, web_server):
    bench.poll(sda=hdd(counts=DYING))
    bench.reload(f"notify: [{webhook(web_server)}]")
    bench.poll(times=2)
    bench.restart()
    bench.poll(times=2)
    assert len(web_server.accepted) == 1


def test_what_was_not_delivered_is_counted_and_outlives_a_restart(bench, web_server):
    web_server.answer = 429
    bench.reload(f"notify: [{webhook(web_server, 'name: phone')}]")
    bench.poll(sda=hdd(counts=DYING))
    bench.poll()
    assert 'smartwatch_alerts_undelivered{channel="phone"} 1' in bench.metrics()
    web_server.answer = 200
    bench.restart()
    bench.poll(times=2)
    assert len(web_server.accepted) == 1
    assert 'smartwatch_alerts_undelivered{channel="phone"} 0' in bench.metrics()


@pytest.mark.parametrize("options", ["&format=html", "&format=text"])
def test_drive_text_stays_text_in_mail(bench, mail_server, options):
    bench.reload(f"notify: [{{url: '{mail_url(mail_server, options)}'}}]")
    bench.poll(sda=hdd(counts=DYING, model_name=HOSTILE))
    (mail,) = mail_server.accepted
    assert (mail["Bcc"], mail_server.recipients) == (None, ["me@example.org"])
    assert "<a href=//x>" in mail.get_body(["plain"]).get_content().replace("\xa0", " ")
    page = mail.get_body(["html"])
    assert (page is None) == options.endswith("text")
    assert page is None or "&lt;a" in page.get_content()


def test_drive_text_stays_text_in_a_chat(bench, web_server):
    chat, markdown = f"mmost://{web_server.address}/token", f"json://{web_server.address}"
    bench.reload(f"notify: [{{url: '{chat}'}}, {{url: '{markdown}?format=markdown'}}]")
    bench.poll(sda=hdd(counts=DYING, model_name=HOSTILE))
    texts = [one.json().get("text") or one.json()["message"] for one in web_server.accepted]
    assert len(texts) == 2
    assert all("href" in text and not re.search(r"<a|\]\(|@all|all`", text) for text in texts)


def test_the_running_daemon_reports_what_each_channel_did(host, web_server, mail_server):
    web_server.answer, closed = 429, f"127.0.0.1:{free_port()}"
    host.configure(
        notify=[
            {"url": mail_url(mail_server), "name": "mail", "min_level": "critical"},
            {"url": f"json://{web_server.address}/{SECRET}"},
            {"url": f"ntfy://me:{SECRET}@{closed}/{SECRET}?mode=private"},
        ],
        heartbeat_url=f"http://{web_server.address}/{SECRET}",
    )
    host.plug("/dev/sda", hdd(counts=DYING))
    host.start().wait_metric("smartwatch_alerts_undelivered", [1], channel="notify[2]")
    host.wait_metric("smartwatch_heartbeat_ok", [0])
    tried = host.ctl("test-alert", expect=3)
    assert tried.stdout.splitlines() == [
        "Sent by the running daemon, as a real alert would be.",
        "syslog: sent",
        "mail: sent",
    ]
    assert tried.stderr.splitlines() == [
        "notify[1]: the server answered HTTP 429",
        "notify[2]: the connection was refused",
        "heartbeat: the server answered HTTP 429",
    ]
    assert f"smartwatchd[{host.process.pid}]" in host.syslog.messages("test alert")[0]

    commands = (["status"], ["status", "--json"], ["doctor"], ["show", "Z1", "--verbose"])
    said = [host.ctl(*command, expect=None) for command in commands]
    assert "notify[1]" in said[0].stdout + said[0].stderr
    pages = [ask(host.listen, path).body for path in ("/", "/api/v1/drives", "/metrics")]
    assert "the heartbeat does not get through" in pages[0]
    stored = [file.read_bytes().decode("latin-1") for file in host.state.glob("history*")]
    everything = [host.log, host.syslog.messages(), said, pages, stored]
    assert SECRET not in str(everything)
    assert "apprise" not in Path(f"/proc/{host.process.pid}/maps").read_text()


def test_with_no_daemon_the_test_is_sent_from_here_and_says_so(host, web_server):
    (host.folder / "url").write_text(
        f"# ours\r\n json://{web_server.address}/a # phone\r\n", "utf-16"
    )
    host.configure(notify=[{"url_file": "url"}])
    said = host.ctl("test-alert").stdout
    assert said.startswith("The daemon is not running, so this was sent from here")
    assert said.endswith("notify[0]: sent\n")
    assert "no drive is in trouble" in web_server.accepted[0].json()["message"]
    assert web_server.accepted[0].path == "/a"


def test_a_strict_test_needs_the_daemon_and_a_way_to_a_person(host, web_server):
    host.plug("/dev/sda", hdd())
    wait_for(host.start().page)
    assert "No hook or notification" in host.ctl("test-alert", "--strict", expect=3).stdout
    host.configure(notify=[{"url": f"json://{web_server.address}"}])
    host.reload()
    host.ctl("test-alert", "--strict")
    host.stop()
    assert "notify[0]: sent" in host.ctl("test-alert", "--strict", expect=3).stdout


def test_a_test_of_a_config_that_is_not_loaded_does_not_pass(host, web_server):
    host.plug("/dev/sda", hdd())
    wait_for(host.start().page)
    host.configure(notify=[{"url": f"json://{web_server.address}"}])
    assert "reload" in host.ctl("test-alert", expect=3).stderr
    host.reload()
    assert "notify[0]: sent" in host.ctl("test-alert").stdout


def test_a_server_that_hangs_holds_up_nothing_else(host, web_server, mail_server):
    web_server.answer = HANG
    hanging = {"url": f"json://{web_server.address}/{SECRET}?rto=600", "timeout": "10m"}
    host.configure(notify=[hanging, {"url": mail_url(mail_server)}])
    host.plug("/dev/sda", hdd(counts=DYING))
    host.start()
    wait_for(lambda: web_server.tries and mail_server.accepted)
    host.wait_polls("/dev/sda")
    (sender,) = wait_for(lambda: len(found := senders(host)) == 1 and found)
    assert SECRET.encode() not in (sender / "cmdline").read_bytes()
    assert SECRET.encode() not in (sender / "environ").read_bytes()
    assert set(re.findall(r"Cap(?:Prm|Eff|Amb):\s*(\w+)", (sender / "status").read_text())) == {
        "0" * 16
    }
    host.stop()
    wait_for(lambda: not sender.exists() or b"errand" not in (sender / "cmdline").read_bytes())


def senders(host):
    lists = Path(f"/proc/{host.process.pid}/task").glob("*/children")
    children = [Path("/proc", pid) for one in lists for pid in one.read_text().split()]
    return [child for child in children if b"errand" in (child / "cmdline").read_bytes()]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("451 try later", "the mail server answered 451"),
        (f"554 no {SECRET}", "the mail server answered 554"),
        (HANG, "the sender .*3 s"),
    ],
)
def test_a_mail_server_that_does_not_take_it(host, mail_server, answer, cause):
    mail_server.answer = answer
    timeout = "3s" if answer == HANG else "60s"
    host.configure(notify=[{"url": mail_url(mail_server), "timeout": timeout}])
    assert re.fullmatch(rf"notify\[0\]: {cause}\n", host.ctl("test-alert", expect=3).stderr)


@pytest.mark.parametrize(
    "text",
    [
        f"notify: [{{url: 'nosuch://{SECRET}'}}]",
        f"notify: [{{url: '{SECRET}'}}]",
        f"notify: ['json://{SECRET}']",
        f"notify: json://{SECRET}",
        f"notify: [{{json://{SECRET}}}]",
        f"notify: [{{url: ['json://{SECRET}']}}]",
        f"notify: [{{url: 'json://{SECRET}', url_file: x}}]",
        f"notify: [{{url_file: 'json://{SECRET}'}}]",
        f"notify: [{{url: 'json://127.0.0.1/a json://127.0.0.1/{SECRET}'}}]",
        f"notify: [{{url: 'json://127.0.0.1/a?b=c,json://127.0.0.1/{SECRET}'}}]",
        f"notify: [{{url: json://a?b=1,{SECRET}}}]",
        f"notify:\n  - url: 'json://{SECRET}\n",
        f"notify:\n  - url: json://{SECRET}: x: y\n",
        f"notify:\n  - ulr: json://{SECRET}\n",
        f"heartbeat_url: ftp://{SECRET}",
        f"heartbeat_url: {{https://{SECRET}: 1}}",
    ],
)
def test_an_error_in_the_config_does_not_quote_a_url(tmp_path, text):
    (tmp_path / "config.yaml").write_text(text)
    said = run("smartwatchd", "--config", tmp_path / "config.yaml", "--check-config", expect=1)
    assert said.stderr
    assert SECRET not in said.stdout + said.stderr


def test_a_url_that_cannot_be_read_is_said_before_a_drive_fails_and_status_needs_none(host):
    host.configure(notify=[{"url_file": "gone"}])
    host.plug("/dev/sda", hdd())
    host.start()
    wait_for(lambda: host.syslog.messages("notifications cannot be sent to notify[0]: cannot read"))
    assert [drive["level"] for drive in wait_for(host.status)] == ["ok"]


@pytest.mark.skipif(not shutil.which("apprise", path="/usr/bin"), reason="needs Debian's apprise")
def test_debians_older_apprise_sends_too(web_server, mail_server):
    def send(url):
        job = {"kind": "notify", "url": url, "type": "info", "title": "T", "body": "B", "link": ""}
        command = ["/usr/bin/python3", "-P", errand.__file__]
        done = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True)
        return json.loads(done.stdout)["problem"]

    web_server.answer = 429
    assert send(mail_url(mail_server)) is None
    assert send(f"json://{web_server.address}") == "the server answered HTTP 429"
    assert mail_server.accepted[0]["Subject"] == "T"
    web_server.answer = 200
    assert send(f"json://{web_server.address}?format=markdown") is None
    assert web_server.accepted[0].json()["message"] == "```\nB\n```"


def problem_with(url, **job):
    command, text = [sys.executable, "-P", errand.__file__], {"kind": "notify", "url": url, **job}
    done = subprocess.run(command, input=json.dumps(text), capture_output=True, text=True)
    return json.loads(done.stdout)["problem"]


@pytest.mark.parametrize(
    ("to", "is_whole"),
    [
        ("root", False),
        ("root@nas", False),
        ("root,me@example.org", False),
        ("me@example.org;you@example.org", False),
        ("o%27brien@example.org", False),
        ("me@example.org&cc=root", False),
        ("root@localhost", True),
        ("A%2Bb@Example.org,Me Too <me@example.org>&bcc=you@example.org", True),
    ],
)
def test_a_recipient_that_apprise_leaves_out_is_found_before_any_alert(to, is_whole):
    problem = problem_with(f"mailto://127.0.0.1:9?from=nas@example.org&to={to}")
    assert problem is None if is_whole else "leaves out a recipient" in problem


def test_a_lost_recipient_fails_the_test_and_the_rest_get_real_alerts_once(host, mail_server):
    url = mail_url(mail_server, ",root")
    host.configure(notify=[{"url": url}])
    assert "leaves out a recipient" in host.ctl("test-alert", expect=3).stderr
    assert problem_with(url, type="info", title="T", body="B", link="") is None
    assert mail_server.recipients == ["me@example.org"] * 2


@pytest.mark.parametrize(
    ("status", "problem"), [(301, "the server answered HTTP 301"), (308, None)]
)
def test_a_redirect_that_loses_the_message_is_no_delivery(web_server, status, problem):
    class Moved(web_server.RequestHandlerClass):
        def do_POST(self):  # noqa: N802 - http.server's name
            if self.path == "/new":
                super().do_POST()
                return
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.send_header("Location", "/new")
            self.end_headers()

    web_server.RequestHandlerClass = Moved
    url = f"ntfy://{web_server.address}/topic?mode=private"
    assert problem_with(url, type="info", title="T", body="B", link="") == problem
    assert [one.json()["message"] for one in web_server.accepted] == ([] if problem else ["B"])


def test_a_message_that_is_too_long_for_its_service_goes_in_parts(web_server):
    url = f"mmost://{web_server.address}/token"
    assert problem_with(url, type="info", title="T", body="x" * 5000, link="") is None
    parts = [one.json()["text"] for one in web_server.accepted]
    assert max(map(len, parts)) <= 4000
    assert "".join(parts).count("x") == 5000
