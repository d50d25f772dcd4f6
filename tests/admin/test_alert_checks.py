import re
import subprocess
from pathlib import Path

import pytest

from smartwatchd.admin.hook_risks import is_closed_to_service, sandbox_obstacles
from tests.support.reports import hdd

NOBODY = "no hook or notification is set up"


def doctor(host, expect=0):
    host.plug("/dev/sda", hdd())
    return " ".join(host.ctl("doctor", expect=expect).stdout.split())


def test_having_no_way_to_reach_a_person_is_noted_and_is_no_failure(host):
    assert NOBODY in doctor(host)
    host.configure(notify=[{"url": "json://127.0.0.1:9"}])
    host.config.chmod(0o640)
    assert not re.search(f"{NOBODY}|secret", doctor(host))


@pytest.mark.parametrize(
    ("settings", "leaking"),
    [
        ({"notify": [{"url": "json://127.0.0.1:9"}]}, ["config.yaml"]),
        ({"heartbeat_url": "http://127.0.0.1:9"}, ["config.yaml"]),
        ({"notify": [{"url_file": "url"}]}, ["url"]),
        ({}, []),
    ],
)
def test_a_file_that_others_can_read_is_pointed_out_if_it_holds_a_url(host, settings, leaking):
    host.configure(**settings)
    (host.folder / "url").write_text("json://127.0.0.1:9")
    for name in ("config.yaml", "url"):
        (host.folder / name).chmod(0o644)
    assert re.findall(r"([\w.]+) holds a secret URL", doctor(host, expect=None)) == leaking


@pytest.mark.parametrize(
    ("script", "obstacle"),
    [
        ('echo "$SMARTD_MESSAGE" | /usr/bin/mail -s disk root', "mails through sendmail"),
        ("sudo tell", "changes user"),
        ("wall $SMARTD_MESSAGE", "needs root"),
        (". /root/token", "home folder"),
        ("date >> /var/log/disks", "read-only path"),
        ("curl -d x https://mail.example.org/mail >/dev/null # not by mail", None),
    ],
)
def test_what_the_sandbox_will_stop_in_a_hook(tmp_path, script, obstacle):
    (tmp_path / "hook").write_text(f"#!/bin/sh\n{script}\n")
    found = [why for why in sandbox_obstacles(str(tmp_path / "hook")) if "is under" not in why]
    assert [obstacle in why for why in found] == ([True] if obstacle else [])


@pytest.mark.parametrize(
    ("mode", "is_closed"),
    [(0o700, True), (0o744, True), (0o640, True), (0o755, False), (0o644, False)],
)
def test_a_file_that_only_root_may_use_is_closed_to_the_service(tmp_path, mode, is_closed):
    (tmp_path / "file").touch()
    (tmp_path / "file").chmod(mode)
    assert is_closed_to_service(tmp_path / "file") == is_closed


def test_a_url_file_that_the_service_cannot_reach_is_noted(host):
    host.configure(notify=[{"url_file": "url"}])
    (host.folder / "url").write_text("json://127.0.0.1:9")
    (host.folder / "url").chmod(0o600)
    assert "the service will not be able to read" in doctor(host)


def test_removing_a_package_that_was_never_configured_gives_the_config_back(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("mine")

    def run(name, action):
        script = (Path(__file__).parents[2] / "debian" / name).read_text()
        here = script.replace("/etc/smartwatchd", str(tmp_path))
        subprocess.run(["sh", "-c", here, name, action], check=True)

    run("preinst", "install")
    run("postrm", "remove")
    assert config.read_text() == "mine"
