import json
import sys

import pytest

from tests.support.commands import wait_for
from tests.support.reports import DEAD, DYING, hdd

RECORD = """import json, os, sys, time
from pathlib import Path
log = Path(sys.argv[0]).with_name("hook.log")
first = not log.exists()
with log.open("a") as file:
    print(json.dumps({**os.environ, "argv": sys.argv[1:], "body": sys.stdin.read()}), file=file)
"""


def hook(host, then="", **settings):
    (host.folder / "hook.py").write_text(RECORD + then)
    host.configure(hook={"command": [sys.executable, str(host.folder / "hook.py")], **settings})
    return lambda: [
        json.loads(line) for line in (host.folder / "hook.log").read_text().split("\n")[:-1]
    ]


def test_it_gets_smartds_variables_and_drive_text_stays_text(host):
    calls, model = hook(host, addresses=["root", "ops"]), f"$(touch {host.folder}/run)\n<0>"
    host.plug("/dev/sda", hdd(counts=DYING, model=model))
    host.once()
    host.once()
    (call,) = calls()
    assert call["argv"] == ["-s", call["SMARTD_SUBJECT"], "root", "ops"]
    assert call["body"] == call["SMARTD_FULLMESSAGE"]
    wanted = {"DEVICE": "/dev/sda", "DEVICETYPE": "sat", "FAILTYPE": "CurrentPendingSector"}
    wanted |= {"ADDRESS": "root ops", "PREVCNT": "0", "NEXTDAYS": "1"}
    assert {name: call[f"SMARTD_{name}"] for name in wanted} == wanted
    assert json.loads(call["SMARTWATCH_VERDICT"])["model"] == model.replace("\n", " ")
    assert not (host.folder / "run").exists()
    assert "\n" not in host.syslog.messages()[0]


def test_one_that_hangs_is_timed_out_and_tried_again_while_polling_goes_on(host):
    calls = hook(host, "time.sleep(600 * first)", timeout="3s")
    host.plug("/dev/sda", hdd(counts=DYING))
    host.start()
    wait_for(lambda: len(calls()) == 2)
    host.wait_metric("smartwatch_alerts_undelivered", [0], channel="hook")
    assert len(host.calls("/dev/sda")) > 3
    assert "timed out" in host.log


def test_test_alert_tries_both_channels_and_reports_failure(host):
    calls = hook(host, "sys.exit('no mail server' if first else 0)")
    assert "no mail server" in host.ctl("test-alert", expect=3).stderr
    assert host.ctl("test-alert").stdout.endswith("\nsyslog: sent\nhook: sent\n")
    assert (calls()[1]["SMARTD_FAILTYPE"], calls()[1]["argv"], calls()[1]["body"]) == (
        "EmailTest",
        [],
        "",
    )
    assert len(host.syslog.messages("test alert")) == 2


@pytest.mark.parametrize(
    ("report", "kind"),
    [
        (hdd(smart_status={"passed": False}), "Health"),
        (hdd(counts={198: 8}), "OfflineUncorrectableSector"),
        (hdd(counts={5: 8}), "Usage"),
        (hdd(counts={199: 8}), "ErrorCount"),
        (hdd(temperature={"current": 70}), "Temperature"),
        (DEAD, "FailedReadSmartData"),
        (None, "FailedOpenDevice"),
    ],
)
def test_each_kind_of_trouble_has_smartds_name_for_it(bench, report, kind):
    log = bench.folder / "hook.log"
    bench.restart(f"hook: {{command: [sh, -c, 'env >> {log}']}}\nreminder_interval: 2d")
    bench.poll(sda=hdd(), sdb=hdd("B1"))
    bench.poll(sda=report)
    variables = dict(line.partition("=")[::2] for line in log.read_text().splitlines())
    wanted = {
        "FAILTYPE": kind,
        "DEVICE": "/dev/sda",
        "DEVICESTRING": "/dev/sda",
        "DEVICETYPE": "sat",
    }
    wanted |= {"DEVICEINFO": "TESTDISK-4T, S/N:Z1", "NEXTDAYS": "2", "MAILER": "sh"}
    assert {name: variables[f"SMARTD_{name}"] for name in wanted} == wanted
    assert variables["SMARTD_TFIRSTEPOCH"] == str(int(bench.now))
    assert json.loads(variables["SMARTWATCH_VERDICT"])["serial"] == "Z1"
