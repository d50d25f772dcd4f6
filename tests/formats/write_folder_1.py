"""How folder-1/ was made: `python -m tests.formats.write_folder_1 BIN`, from the checkout.

BIN holds the commands of commit 6ee82c2. The drives are made up. The folder is frozen, so this is
a record, and the source of the host that the tests go on polling.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.host import Host
from tests.support.reports import DEAD, DYING, NO_SMART, attribute, hdd, nvme, sas, with_tests

HOUR, DAY, START = 3600, 86400, 1_735_693_200  # 2025-01-01 01:00
DAYS = 20
SETTINGS = {
    "poll_interval": "10m",
    "reminder_interval": "off",
    "metrics": {"listen": "off"},
    "drives": [{"serial": serial, "array": "tank"} for serial in ("GROWING", "TESTED", "LOST")],
}
_CLOCK = "import os, time\ntime.time = lambda: float(os.environ['NOW'])\n"


def drives_on(day):
    hours = 20000 + 24 * day
    once_failed = [attribute(184, 0, failed="past")]
    drives = {
        "sda": hdd("ACKED", DYING, hours=hours),
        "sdb": hdd("GROWING", {5: 30 * day, 187: day}, hours=hours),
        "sdc": with_tests(hdd("TESTED", hours=hours), (2, 0x79, 19000)),
        "sdd": hdd("WARM", {199: day}, hours=hours, rows=once_failed, temperature={"current": 57}),
        "sde": sas("SAS", defects=3),
        "sdf": NO_SMART,
        "sdg": DEAD,
        "sdh": hdd("DIED", hours=hours) if day < 10 else DEAD,
        "sdi": hdd("LOST", hours=hours) if day < 12 else None,
        "sdj": hdd("GONE", hours=hours) if day < 14 else None,
        "sdk": hdd("LEAVING", hours=hours),
        "nvme0": nvme("WORN", percentage_used=85),
    }
    return {name: report for name, report in drives.items() if report}


def plug_all(host, day):
    host.drives = {}
    for name, report in drives_on(day).items():
        host.plug(f"/dev/{name}", report)


def clock_at(host, now):
    (host.folder / "sitecustomize.py").write_text(_CLOCK)
    return {"PYTHONPATH": str(host.folder), "NOW": str(now)}


def main(programs, target):
    with tempfile.TemporaryDirectory() as folder, Host(Path(folder), **SETTINGS) as host:

        def run(program, *arguments):
            command = [programs / program, "--config", host.config, *arguments]
            return subprocess.run(command, env=clock, capture_output=True, text=True).stdout

        for day in range(DAYS):
            plug_all(host, day)
            clock = clock_at(host, START + day * DAY)
            run("smartwatchd", "--once")
            host.syslog.messages()
        for serial in ("ACKED", "WARM", "WORN"):
            run("smartwatchctl", "ack", serial, "--comment", "known")
        for serial in ("DIED", "GONE", "LEAVING"):
            run("smartwatchctl", "retire", serial, "--failed")
        report = hdd("IMPORTED", {5: 8}) | {"local_time": {"time_t": START}}
        (host.folder / "past.json").write_text(json.dumps(report))
        run("smartwatchctl", "import", host.folder / "past.json")
        clock = clock_at(host, START + (DAYS - 1) * DAY + 600)
        run("smartwatchd", "--once")
        shutil.copytree(host.state, target / "state")
        (target / "status.json").write_text(run("smartwatchctl", "status", "--json"))
        (target / "export.csv").write_text(run("smartwatchctl", "export"))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(__file__).with_name("folder-1"))
