import socket

import pytest

from smartwatchd.config.file import load_config
from smartwatchd.drives.address import Address
from tests.support.commands import ctl

CONF = """# ours
DEFAULT -m root,ops -M exec /usr/local/bin/tell -M daily
/dev/sda -a -d sat -n standby,10,q \\
    -s (S/../.././02|L/../../6/03) -W 4,45,55  # tests
/dev/bus/0 -d megaraid,3 -i 184 -U 0 -d removable
/dev/sdz -d ignore
DEVICESCAN -d removable -s L/../01/./04
/dev/sdq -a
"""


def test_what_can_be_is_carried_over_and_the_rest_is_listed(tmp_path):
    (tmp_path / "smartd.conf").write_text(CONF, encoding="utf-16", newline="\r\n")
    said = ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml").stdout
    config = load_config(tmp_path / "ours.yaml")
    assert [(d.device, d.type, d.ignore, d.exclude) for d in config.drives] == [
        ("/dev/sda", "sat", (), False),
        ("/dev/bus/0", "megaraid,3", (198,), False),
        ("/dev/sdz", None, (), True),
    ]
    assert [drive.removable for drive in config.drives] == [False, True, False]
    assert config.drives[0].self_tests.smartd == "(S/../.././02|L/../../6/03)"
    assert (config.scan, config.self_tests.smartd) == (True, "L/../01/./04")
    assert (config.hook.command, config.hook.addresses) == (
        ("/usr/local/bin/tell",),
        ("root", "ops"),
    )
    assert [line.split(": ")[2] for line in said.splitlines()[1:4]] == [
        "-W 4,45,55",
        "-i 184",
        "-d removable",
    ]
    assert "follows DEVICESCAN" in said


def test_an_existing_config_is_not_overwritten(tmp_path):
    (tmp_path / "smartd.conf").write_text("/dev/sda -a\n")
    (tmp_path / "ours.yaml").write_text("policy: cautious\n")
    ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml", expect=3)
    assert (tmp_path / "ours.yaml").read_text() == "policy: cautious\n"
    assert "scan: false" in ctl("import", tmp_path / "smartd.conf").stdout


def test_a_device_line_without_a_schedule_does_not_get_that_of_the_scan(tmp_path):
    (tmp_path / "smartd.conf").write_text("/dev/sda -a -i 197\nDEVICESCAN -s L/../../6/03\n")
    ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml")
    config = load_config(tmp_path / "ours.yaml")
    listed, scanned = (config.for_drive(Address(f"/dev/sd{x}"), "M", "S") for x in "ab")
    assert (listed.self_tests.patterns, listed.ignore) == ((), ())
    assert scanned.self_tests.patterns == ("L/../../6/03",)


def converted(tmp_path, text):
    (tmp_path / "smartd.conf").write_text(text)
    said = ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml").stdout
    return load_config(tmp_path / "ours.yaml"), said


def send_test_mail(host, config, server):
    host.configure(
        notify=[{"url": t.url.replace(":25?", f":{server.port}?")} for t in config.notify]
    )
    host.ctl("test-alert")


def test_debians_stock_file_becomes_mail_that_arrives(tmp_path, host, mail_server):
    stock = (
        "DEVICESCAN -d removable -n standby -m root -M exec /usr/share/smartmontools/smartd-runner"
    )
    config, said = converted(tmp_path, stock)
    assert (config.hook.command, str(config.notify[0].min_level)) == ((), "watch")
    assert "port 25" in said
    send_test_mail(host, config, mail_server)
    assert mail_server.recipients == ["root@localhost"]


def test_whoever_was_mailed_of_any_drive_is_mailed(tmp_path, host, mail_server):
    config, _ = converted(tmp_path, "/dev/sda -m a+b@example.org,ops\n/dev/sdb -m c@example.org\n")
    send_test_mail(host, config, mail_server)
    assert sorted(mail_server.recipients) == ["a+b@example.org", "c@example.org", "ops@localhost"]


def test_a_hook_that_the_sandbox_will_stop_is_warned_of(tmp_path):
    (tmp_path / "tell").write_text('#!/bin/sh\nmail "$@"\n')
    config, said = converted(tmp_path, f"DEVICESCAN -m root -M exec {tmp_path}/tell")
    assert f"the sandbox will stop {tmp_path}/tell: it mails through sendmail" in said
    assert "to=root@localhost" in config.notify[0].url


def test_temperature_limits_and_diminishing_reminders(tmp_path):
    text = "DEFAULT -o on\n/dev/sda -W 0,0,50\n/dev/sdb\nDEVICESCAN -W 0,40,45 -M diminishing\n"
    config, said = converted(tmp_path, text)
    limits = [config.for_drive(Address(f"/dev/sd{x}"), "M", "S").temperature for x in "ac"]
    assert [(limit.watch, limit.warning) for limit in limits] == [(None, 50), (40, 45)]
    assert config.diminishing_reminders
    assert said.count("line 1: -o on") == 1
    assert "smartd mailed nobody" in said


def test_an_address_at_this_hosts_short_name_is_local(tmp_path):
    host = socket.gethostname().partition(".")[0]
    config, _ = converted(tmp_path, f"DEVICESCAN -m root,root@{host},ops@{host}")
    addresses = [target.url.partition("&to=")[2] for target in config.notify]
    assert addresses == ["root@localhost", "ops@localhost"]


def test_a_line_overrides_the_reminders_and_limits_of_default(tmp_path):
    text = "DEFAULT -M once -W 0,40,45\nDEVICESCAN -M diminishing -W 0\n"
    config, _ = converted(tmp_path, text)
    assert (config.reminder_interval, config.diminishing_reminders) == (86400, True)
    assert config.temperature.warning is None


def test_reminders_that_another_drive_has_switched_off_are_listed(tmp_path):
    _, said = converted(tmp_path, "/dev/sda -M once\n/dev/sdb -M diminishing\n")
    assert "line 2: -M diminishing: this is one setting for all drives, and stays off" in said


@pytest.mark.parametrize("entry", ["DEFAULT -M exec /bin/te\0ll", "/dev/sd\0b"])
def test_a_nul_byte_is_refused_with_its_line(tmp_path, entry):
    (tmp_path / "smartd.conf").write_text(f"/dev/sda -a\n{entry}\nDEVICESCAN\n")
    refused = ctl("import", tmp_path / "smartd.conf", expect=3)
    assert "smartd.conf:2: has a NUL byte" in refused.stderr
