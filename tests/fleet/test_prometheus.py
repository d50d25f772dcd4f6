"""A real Prometheus: once with history written into it, and once scraping real daemons."""

import contextlib
import csv
import signal
import subprocess
import time
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.fleet.prometheus.history import names_of
from tests.support.commands import wait_for
from tests.support.host import Host
from tests.support.prometheus import needs_prometheus, prometheus, query
from tests.support.recordings import life, write_csv
from tests.support.reports import DYING, hdd, ssd

pytestmark = needs_prometheus

DAYS = 6
HOSTS = ("a.example:9633", "aXexample:9633", "[::1]:9633", 'odd"|.*\\ HOSTS')
KEEP = "--storage.tsdb.retention.time=1y"


def recorded_rows(first_day):
    random, rows = np.random.default_rng(0), []
    for n in range(120):
        rises = random.poisson(3, (DAYS, 3))
        rises[: 1 if n % 10 < 2 else DAYS] = 0
        counts = rises.cumsum(axis=0).tolist()[: 4 if n < 7 else DAYS]
        rows += life(f"D{n:03}", counts, failed=n < 6, start=first_day, age=9000 + 100 * n)
    return rows


def samples_of(row, last):
    """A drive's metrics on one day. After its last, the daemon goes on showing it as missing."""
    _, _, model, failed, reallocated, uncorrectable, timeouts, pending, offline, hours, heat = row
    counts = {"reallocated": reallocated, "reported_uncorrectable": uncorrectable}
    counts |= {"command_timeouts": timeouts, "pending": pending, "offline_uncorrectable": offline}
    yield "info", f',model="{model}",kind="hdd"', 1
    yield "state", ',state="read"', 0 if last else 1
    yield "state", ',state="missing"', int(last)
    yield from (("counter", f',counter="{name}"', count) for name, count in counts.items())
    yield "power_on_seconds", "", hours * 3600
    yield "temperature_celsius", "", heat
    if last:
        yield "retired", f',outcome="{"failed" if failed else "removed"}"', 1


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    """The same drives as a recording and as a Prometheus data folder."""
    folder, now = tmp_path_factory.mktemp("backfilled"), time.time() - 60
    today = datetime.fromtimestamp(now, UTC).date()
    rows, lines = recorded_rows(today - timedelta(DAYS - 1)), []
    finals = {row[1]: row for row in rows}.values()
    shown = [(row, row[0], False) for row in rows]
    shown += [(row, row[0] + timedelta(1), True) for row in finals if row[0] < today]
    for row, day, gone in sorted(shown, key=lambda entry: entry[1]):
        host = HOSTS[int(row[1][1:]) % len(HOSTS)].replace("\\", "\\\\").replace('"', '\\"')
        stamp = int(now - (today - day).days * 86400)
        lines += [
            f'smartwatch_drive_{name}{{instance="{host}",drive="{row[1]}"{labels}}} {value} {stamp}'
            for name, labels, value in samples_of(row, gone)
        ]
    (folder / "metrics").write_text("\n".join([*lines, "# EOF\n"]))
    command = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "metrics", "data"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder, write_csv(folder / "recorded.csv", rows)


def undated(path):
    """Days count from the first, so that the test may run across midnight."""
    with path.open() as file:
        rows = list(csv.reader(file))[1:]
    first = date.fromisoformat(min(row[0] for row in rows))
    return [((date.fromisoformat(day) - first).days, *rest) for day, *rest in rows]


def test_history_comes_back_as_recorded_within_a_tight_limit(fleet, backfilled, tmp_path):
    """The limit is too low for all hosts on one day, so queries split by day and then by host."""
    folder, recorded = backfilled
    with prometheus(folder, [], flags=(KEEP, "--query.max-samples=700")) as url:
        fleet("rank", "--prometheus", url, "--days", 40, "--out", tmp_path / "scraped.csv")
        study = fleet("report", "--prometheus", url, "--days", DAYS, "--json")
    fleet("rank", recorded, "--out", tmp_path / "recorded.csv")
    assert undated(tmp_path / "scraped.csv") == undated(tmp_path / "recorded.csv")
    unnamed = dict.fromkeys(("data", "first_day", "last_day"))
    assert study | unnamed == fleet("report", recorded, "--json") | unnamed
    assert study["overall"]["failures"] == 6


def test_a_limit_too_low_for_one_host_says_what_to_raise(fleet, backfilled):
    with (
        prometheus(backfilled[0], [], flags=(KEEP, "--query.max-samples=20")) as url,
        pytest.raises(
            SmartwatchError, match=r"one host and one day; raise its --query\.max-samples"
        ),
    ):
        fleet("rank", "--prometheus", url)


@pytest.mark.parametrize(
    ("here", "there", "names"),
    [
        ("1110", "0011", {"d"}),
        ("1100", "0001", {"d"}),
        ("1111", "0011", {"d@here", "d@there"}),
        ("0001", "0001", {"d@here", "d@there"}),
    ],
)
def test_a_moved_drive_keeps_its_name_and_twins_do_not_share_one(here, there, names):
    days = {"here": here, "there": there}
    seen = {(host, "d"): np.array([day == "1" for day in days[host]]) for host in days}
    assert set(names_of(seen).values()) == names


def test_several_daemons(fleet, tmp_path):
    worn = {197: 16, 198: 16, 5: 16, 187: 4}
    failing = {"smart_status": {"passed": False}}
    small = {"user_capacity": {"bytes": 2 * 10**12}}
    fleets = {
        "one": {"md0": [hdd("W1", worn), hdd("W2", worn)], "md1": [hdd("SMALL", **small)]},
        "two": {"md0": [hdd("FITS")], "md1": [hdd("DYING", DYING, **failing)], "md2": [ssd()]},
        "three": {None: [hdd(f"F{n}") for n in range(96)]},
    }
    fleets["two"]["md1"].append(hdd("MATE", **small))
    with contextlib.ExitStack() as stack:
        hosts = {name: _daemon(stack, tmp_path / name, arrays) for name, arrays in fleets.items()}
        url = stack.enter_context(
            prometheus(tmp_path / "server", [h.listen for h in hosts.values()])
        )
        wait_for(lambda: len(query(url, "smartwatch_drive_level")) == 103)
        listing = fleet("rank", "--prometheus", url, "--json")
        plan = fleet("plan", "--prometheus", url, "--json")
        report = fleet("report", "--prometheus", url, "--days", 2)
    [first] = listing["drives"]
    assert (listing["seen"], listing["ranked"]) == (103, 102)
    assert (first["serial_number"], first["host"]) == ("TESTDISK-4T_DYING", hosts["two"].listen)
    assert first["reason"].startswith("reallocated sectors 800")
    replace, swap = plan["actions"]
    assert (replace["action"], replace["drive"]["arrays"]) == ("replace", ["md1"])
    assert swap["drive"]["serial_number"] in ("TESTDISK-4T_W1", "TESTDISK-4T_W2")
    assert swap["with"]["serial_number"] == "TESTDISK-4T_FITS"
    assert "0 failures" in report
    assert "too thin" in report


def _daemon(stack, folder, arrays):
    members = [(array, report) for array, reports in arrays.items() for report in reports]
    stated = [{"serial": report["serial_number"], "array": a} for a, report in members if a]
    host = stack.enter_context(Host(folder, poll_interval="1h", drives=stated))
    for number, (_, report) in enumerate(members):
        host.plug(f"/dev/made-up{number}", report)
    return host.start()


def test_the_plan_goes_by_underlying_levels_and_spares_a_degraded_array(fleet, tmp_path):
    worn = {197: 16, 198: 16, 5: 16, 187: 4}
    arrays = {"md0": [hdd("LOST"), hdd("WORN", worn)], "md1": [hdd("ACKED", DYING)]}
    with contextlib.ExitStack() as stack:
        host = _daemon(stack, tmp_path / "host", arrays)
        host.wait_metric("smartwatch_drive_level", [3, 0, 2])
        host.ctl("ack", "ACKED")
        host.unplug("/dev/made-up0")
        host.process.send_signal(signal.SIGHUP)
        host.wait_metric("smartwatch_drive_level", [0, 0, 2])
        host.wait_metric("smartwatch_array_drives_at_risk", [2, 1])
        url = stack.enter_context(prometheus(tmp_path / "server", [host.listen]))
        wait_for(lambda: query(url, "smartwatch_drive_level"))
        plan = fleet("plan", "--prometheus", url, "--json")
    assert [(a["action"], a["drive"]["serial_number"]) for a in plan["actions"]] == [
        ("replace", "TESTDISK-4T_ACKED"),
        ("replace", "TESTDISK-4T_WORN"),
    ]
    assert "its array has lost a member" in plan["actions"][1]["reason"]
