import json
import os
import pty
import re
import subprocess
import sys

import pytest

from tests.support import reports
from tests.support.commands import BIN, ROOT, ctl
from tests.support.reports import DYING, hdd, nvme

WARNING = nvme(percentage_used=100)


@pytest.mark.parametrize(
    ("documents", "status"),
    [
        ([hdd(), hdd(counts={5: 1}), reports.NO_SMART], 0),
        ([WARNING, reports.DENIED], 1),
        ([hdd(counts=DYING), WARNING, reports.DENIED], 2),
        ([hdd(), reports.DENIED], 3),
        ([reports.ASLEEP], 3),
    ],
)
def test_check_exits_as_a_nagios_plugin(tmp_path, documents, status):
    files = [tmp_path / f"{number}.json" for number in range(len(documents))]
    for file, document in zip(files, documents, strict=True):
        file.write_text(json.dumps(document))
    drives = json.loads(ctl("check", "--json", *files, expect=status).stdout)["drives"]
    assert [drive["file"] for drive in drives] == list(map(str, files))


def test_a_file_that_cannot_be_used_is_an_entry_and_a_usage_error_is_unknown(tmp_path):
    (drive,) = json.loads(ctl("check", "--json", tmp_path / "absent", expect=3).stdout)["drives"]
    assert (drive["state"], drive["level"], drive["risk_30d"]) == ("unreadable", "unknown", None)
    assert "No such file" in drive["reasons"][0]
    ctl("status", "--nonsense", expect=3)


def test_status_is_aligned_worst_first_and_coloured_only_on_a_terminal(host):
    assert "no history" in host.ctl("status", expect=3).stdout
    for name, report in {
        "sda": hdd(model="[bold]\x1b[2J"),
        "sdb": hdd("B1", DYING),
        "nvme0": WARNING,
    }.items():
        host.plug(f"/dev/{name}", report)
    host.once()
    text = host.ctl("status", expect=2, env={"FORCE_COLOR": "1"}).stdout
    header, *rows = text.splitlines()[:4]
    assert [row.split()[0] for row in rows] == ["critical", "warning", "ok"]
    assert {row.index("/dev/") for row in rows} == {header.index("DEVICE")}
    assert "\x1b" not in text + host.ctl("show", "sda").stdout
    ours, theirs = pty.openpty()
    subprocess.run(
        [BIN / "smartwatchctl", "--config", host.config, "status"],
        stdout=theirs,
        env={"TERM": "xterm"},
    )
    assert b"\x1b[1;31mcritical" in os.read(ours, 9999)


def test_show_explains_and_finds_a_drive_by_any_of_its_names(host):
    host.configure(health_levels=True, drives=[{"serial": "Z1", "name": "top"}])
    host.plug("/dev/sda", hdd(counts=DYING))
    host.once()
    (text,) = {
        re.sub(r"\(.* ago\)", "", host.ctl("show", name, "-v").stdout)
        for name in ("TESTDISK-4T_Z1", "Z1", "top", "/dev/sda")
    }
    for pattern in (
        r"tsp\) +[\d.]+ +[\d.]+",
        r"pending sectors: how many +[\d.]+ +\d+%",
        "Health level +[1-6] of 6",
        "Replace it now",
    ):
        assert re.search(pattern, text)
    assert "no drive 'sdq'" in host.ctl("show", "sdq", expect=3).stderr


def test_doctor_passes_a_sound_host_and_explains_a_blind_one(host):
    host.plug("/dev/sda", hdd())
    host.ctl("doctor")
    host.plug("/dev/sda", reports.BLIND)
    assert re.search(
        "problem +drive +/dev/sda: .*CAP_SYS_RAWIO", host.ctl("doctor", expect=1).stdout
    )


def test_completion_offers_commands_and_drives(host):
    host.plug("/dev/sda", hdd())
    host.once()
    assert "complete " in ctl("completion", "bash").stdout
    for words, offered in (
        ("sta", "status"),
        (f"--config {host.config} show TEST", "TESTDISK-4T_Z1"),
    ):
        asked = {"COMP_WORDS": f"smartwatchctl {words}", "COMP_CWORD": str(len(words.split()))}
        assert (
            ctl(env={"_SMARTWATCHCTL_COMPLETE": "bash_complete", **asked}).stdout
            == f"plain,{offered}\n"
        )


def test_the_wheel_runs_outside_the_checkout_without_the_labs_packages(tmp_path):
    def call(*command):
        return subprocess.run(
            command,
            cwd=tmp_path,
            capture_output=True,
            text=True,
            env=os.environ | {"TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": ""},
        )

    built = call(sys.executable, "-m", "build", "--outdir", ".", ROOT)
    assert built.returncode == 0, built.stderr
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    pip = (sys.executable, "-m", "pip", "--python", "env/bin/python")
    assert call(*pip, "install", "--no-compile", *tmp_path.glob("*.whl")).returncode == 0
    installed = call(*pip, "list").stdout
    assert "smartwatchd" in installed
    assert not re.search("(?i)scipy|duckdb|scikit|jax|dask", installed)
    (tmp_path / "config.yaml").write_text("health_levels: true")
    assert (
        "DEMO3" in call("env/bin/smartwatchd", "--config", "config.yaml", "--demo", "--once").stdout
    )
    for command in ("replay x --out y.csv", "fleet rank x", "compare x", "reproduce x"):
        refused = call("env/bin/smartwatchctl", *command.split())
        assert (refused.returncode, "'.[lab]'" in refused.stderr) == (3, True), refused.stderr
