"""The real daemon process, on a stand-in smartctl."""

import json
import signal
import socket
import ssl
import subprocess
import sys
import urllib.request

import pytest

from smartwatchd.detect.model import shipped_model
from tests.support import reports
from tests.support.commands import SHARED, ctl, free_port, needs_shared, wait_for
from tests.support.prometheus import fetch, needs_prometheus, prometheus, query
from tests.support.reports import DYING, hdd, nvme, sas
from tests.support.text_reports import ATA_CLASSIC

LEVEL, STATE = "smartwatch_drive_level", "smartwatch_drive_state"


@needs_shared
@needs_prometheus
def test_the_real_reports_reach_status_and_prometheus(host, tmp_path):
    files = sorted((SHARED / "data/smartctl/json").iterdir())
    checked = json.loads(ctl("check", "--json", *files, expect=2).stdout)["drives"]
    readable = [drive for drive in checked if drive["state"] == "read"]
    for number, (path, drive) in enumerate(zip(files, checked, strict=True)):
        report = json.loads(path.read_text())
        report |= {"serial_number": f"REAL{number}"} if drive["serial"] else {}
        host.drives[f"/dev/d{number}", ""] = {
            "name": f"/dev/d{number}",
            "type": "scsi",
            "report": report,
            "listed": True,
        }
    host.save()
    host.configure(poll_interval="1h", smartctl={"timeout": "200s"})
    with prometheus(tmp_path / "prometheus", [host.start().listen]) as url:
        wait_for(lambda: len(query(url, f"{STATE} == 1")) == len(files), 200)
        assert len(query(url, LEVEL)) == len(readable) > 150
        assert len(query(url, "smartctl_device_smart_status == 0")) == 2
    shown = [drive["level"] for drive in host.status() if drive["state"] == "read"]
    assert sorted(shown) == sorted(drive["level"] for drive in readable)


def test_a_drive_that_turns_bad_gives_one_message_even_over_a_restart(host):
    host.plug("/dev/sda", hdd())
    host.start().wait_metric(LEVEL, [0])
    host.plug("/dev/sda", hdd(counts=DYING))
    host.wait_metric(LEVEL, [3])
    host.wait_polls("/dev/sda")
    host.stop()
    assert "not running" in host.ctl("status", expect=2).stdout
    host.start().wait_polls("/dev/sda")
    (message,) = host.syslog.messages()
    assert message.startswith("<26>")
    assert "drive TESTDISK-4T_Z1 (/dev/sda): pending sectors rose from 0 to 1,600" in message
    assert message.endswith("run: smartwatchctl retire TESTDISK-4T_Z1 --failed")


def test_types_are_resolved_once_and_controllers_keep_their_slots(host):
    host.configure(drives=[{"device": "/dev/sg1", "type": "cciss,2"}])
    host.plug("/dev/sda", hdd())
    host.plug("/dev/sg1", sas("C2", device={"type": "cciss"}), "cciss,2", listed=False)
    for slot in (0, 1):
        host.plug("/dev/bus/0", sas(f"M{slot}"), f"megaraid,{slot}")
    host.start().wait_metric(LEVEL, [0] * 4)
    host.wait_polls("/dev/sda")
    first, *later = (" ".join(call) for call in host.calls("/dev/sda"))
    everything = "--json -a -l devstat -l xerror -l xselftest -n standby,3"
    assert (first, set(later)) == (
        f"{everything} /dev/sda",
        {f"{everything} -d sat /dev/sda"},
    )
    assert {call[-2] for call in host.calls("/dev/sg1")} == {"cciss,2"}
    assert host.metric("smartctl_scsi_grown_defect_list", device="bus_0_megaraid_1") == [0]
    assert '"locale": "C"' in (host.folder / "calls").read_text()


@pytest.mark.parametrize(
    ("report", "behaviour", "cause"),
    [
        (hdd(), {"delay": 600}, "timed out"),
        (hdd(), {"signal": signal.SIGABRT}, "signal 6"),
        (hdd(), {"flood": True}, "printed more than"),
        ("\x00\x1b[31m rubbish", {}, "not a smartctl report"),
        (reports.BLIND, {}, "CAP_SYS_RAWIO"),
    ],
    ids=["hang", "crash", "flood", "rubbish", "blind"],
)
def test_a_bad_neighbour_affects_its_own_drive_alone(host, report, behaviour, cause):
    host.configure(smartctl={"timeout": "4s"})
    host.plug("/dev/sda", hdd(counts={5: 8}))
    host.plug("/dev/nvme0", nvme(), "nvme")
    host.start().wait_metric(LEVEL, [1, 0])
    host.plug("/dev/sda", report, **behaviour)
    host.wait_metric(STATE, [1, 0], state="unreadable")
    bad, good = host.status()
    assert (bad["level"], good["state"]) == ("watch", "read")
    assert cause in bad["reasons"][0]
    host.ctl("status", expect=3)
    wait_for(lambda: host.syslog.messages(cause))


def test_many_hung_drives_neither_starve_the_rest_nor_get_second_calls_nor_delay_a_stop(host):
    host.configure(smartctl={"timeout": "1h"})
    for number in range(24):
        host.plug(f"/dev/hung{number}", hdd(), delay=600)
    host.plug("/dev/sda", hdd())
    host.start().wait_polls("/dev/sda", 5)
    assert {len(host.calls(f"/dev/hung{number}")) for number in range(24)} == {1}
    host.stop()


def test_rescans_find_drives_that_come_and_go(host):
    host.configure(poll_interval="1h", rescan_interval="200ms")
    host.start().wait_metric("smartwatch_scan_ok", [0])
    host.plug("/dev/sda", hdd())
    host.wait_metric(LEVEL, [0])
    host.unplug("/dev/sda")
    host.wait_metric(STATE, [1], state="missing")
    assert host.metric("smartctl_device") == []


def test_a_broken_scan_is_reported_and_known_drives_are_still_polled(host):
    host.plug("/dev/sda", hdd())
    host.once()
    host.scan = "segmentation fault"
    host.save()
    done = host.once()
    assert done.stdout.startswith("ok")
    assert "cannot list the drives" in done.stderr
    assert host.status()[0]["samples"] == 2


def test_a_smartctl_before_7_is_read_through_its_text(host):
    host.version = [6, 6]
    host.plug("/dev/sda", ATA_CLASSIC)
    assert "24 pending sectors" in host.once().stdout


def test_a_missing_smartctl_is_a_clear_error_and_never_the_demo(host):
    host.smartctl.unlink()
    assert "install smartmontools" in host.once(expect=1).stderr
    assert "install smartmontools" in host.ctl("doctor", expect=1).stdout


def test_sighup_reloads_and_a_bad_reload_keeps_the_old_config(host):
    host.plug("/dev/sda", hdd())
    host.start().wait_metric(LEVEL, [0])
    host.configure(drives=[{"serial": "Z1", "name": "top"}])
    host.process.send_signal(signal.SIGHUP)
    wait_for(lambda: 'name="top"' in host.page())
    host.configure(model=str(host.smartctl), drives=[])
    host.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "old config stays" in host.log and "not a usable model" in host.log)
    host.wait_polls("/dev/sda")
    assert 'name="top"' in host.page()


def test_the_model_and_policy_named_in_the_config_are_used(host):
    model = json.loads(shipped_model().to_json())
    model["policies"]["sensitive"]["warning"] = 0.01
    (host.folder / "own.json").write_text(json.dumps(model))
    host.plug("/dev/sda", hdd(counts={5: 1}))
    host.configure(model="own.json", policy="sensitive")
    assert host.once().stdout.startswith("warning")


def test_systemd_hears_ready_the_watchdog_and_stopping(host):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"smartwatchd-test-{free_port()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        host.start(env={"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "2000000"})
        assert [systemd.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        host.process.terminate()
        wait_for(lambda: systemd.recv(99) == b"STOPPING=1")


def test_syslog_being_down_and_idle_clients_stall_nothing_and_lose_nothing(host):
    host.syslog.stop()
    host.plug("/dev/sda", hdd(counts=DYING))
    host.start().wait_metric("smartwatch_alerts_undelivered", [1], channel="syslog")
    idle = [socket.create_connection(("127.0.0.1", int(host.listen[10:]))) for _ in range(100)]
    host.wait_polls("/dev/sda")
    assert host.metric(LEVEL) == [3]
    host.stop()
    for client in idle:
        client.close()
    host.syslog.start()
    host.start().wait_polls("/dev/sda")
    assert len(host.syslog.messages("critical")) == 1


def test_syslog_over_udp(host):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(30)
        host.configure(
            syslog={"address": f"udp://127.0.0.1:{server.getsockname()[1]}", "facility": "local0"}
        )
        host.ctl("test-alert")
        assert server.recv(999).startswith(b"<132>")


def test_tls_and_a_textfile(host):
    key, certificate, textfile = (
        host.folder / name for name in ("key.pem", "cert.pem", "drives.prom")
    )
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test"
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    host.configure(
        metrics={"tls_certificate": "cert.pem", "tls_key": "key.pem", "textfile": "drives.prom"}
    )
    host.plug("/dev/sda", hdd())
    host.start()
    wait_for(lambda: f"{LEVEL}{{" in textfile.read_text())
    assert "process_" not in textfile.read_text()
    secure = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=certificate))
    opener = urllib.request.build_opener(secure, urllib.request.ProxyHandler({}))
    assert LEVEL in opener.open(f"https://{host.listen}/metrics").read().decode()


def test_smartctl_exporters_flags(host):
    for name in "abc":
        host.plug(f"/dev/sd{name}", hdd(f"{name}1"))
    listen = f"127.0.0.1:{free_port()}"
    host.start(
        *(f"--web.listen-address={listen}", "--web.telemetry-path=/m", "--smartctl.interval=1m0s"),
        *(
            "--smartctl.device=/dev/sda;sat",
            "--smartctl.device=/dev/sdb",
            "--smartctl.device-exclude=sdb",
        ),
    )
    wait_for(lambda: 'smartctl_device_smart_status{device="sda"} 1' in fetch(f"http://{listen}/m"))
    assert [len(host.calls(f"/dev/sd{name}")) for name in "abc"] == [1, 0, 0]


def test_a_port_in_use_names_the_likely_cause(host):
    with socket.create_server(("127.0.0.1", int(host.listen[10:]))):
        assert host.start().process.wait(60) == 1
    assert "smartctl_exporter also uses" in host.log


def test_the_daemon_imports_nothing_heavy():
    code = "import sys, smartwatchd.daemon.start; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "duckdb", "pySMART", "rich", "click", "sklearn", "statistics"} & set(
        loaded
    )
