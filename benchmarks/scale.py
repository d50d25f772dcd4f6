"""Measure what drives cost a real Prometheus: series, memory, CPU, disk and query time.

    python -m benchmarks.scale REPORT.json

REPORT.json is a hard disk's `smartctl --json -x`. A real daemon turns it into metrics, which are
copied under many ids.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

from smartwatchd.fleet.prometheus.client import Prometheus
from smartwatchd.fleet.prometheus.fleet import scraped_fleet
from smartwatchd.lab.data.dataset import Data
from tests.support.commands import wait_for
from tests.support.host import Host
from tests.support.prometheus import fetch, prometheus, query

DROPPED = "smartctl_.*|smartwatch_detector_.*|smartwatch_drive_(poll_duration|last_read)_.*"
SCRAPED_DRIVES, STORED_DRIVES, HOST_DRIVES = 4000, 120, 24
SCRAPE_SECONDS, POLL_SECONDS, DAY = 120, 600, 86400
# How much each moving value changes from one poll to the next. The others stay as they are.
STEPS = {
    "temperature_celsius": lambda: random.choice((-1, 0, 0, 0, 1)),
    "power_on_seconds": lambda: 3600 if random.random() < POLL_SECONDS / 3600 else 0,
    "transferred_sectors": lambda: random.randrange(10**7),
}


def one_drives_series(report, folder):
    """Each series of a drive in an array, with its value."""
    with Host(folder, drives=[{"device": "/dev/made-up", "array": "md0"}]) as host:
        host.plug("/dev/made-up", report)
        wait_for(partial(host.start().metric, "smartwatch_drive_level"))
        lines = re.findall(r"^(smart.*(?:drive|device)=.*) (\S+)$", host.page(), re.M)
    return {series: float(value) for series, value in lines}


def copies(series, count, *, hosts):
    for number in range(count):
        host = f'instance="host{number // HOST_DRIVES}",' if hosts else ""
        for name, value in series.items():
            yield name.replace('drive="', f'{host}drive="{number}-'), value


def own_metric(url, name):
    return float(re.search(rf"^{re.escape(name)} (\S+)$", fetch(f"{url}/metrics"), re.M)[1])


def measure_scraping(series, folder):
    lines = [f"{name} {value}\n" for name, value in copies(series, SCRAPED_DRIVES, hosts=False)]
    (folder / "metrics").write_text("".join(lines))
    quiet = type("Quiet", (SimpleHTTPRequestHandler,), {"log_message": lambda *_: None})
    pages = HTTPServer(("127.0.0.1", 0), partial(quiet, directory=folder))
    threading.Thread(target=pages.serve_forever, daemon=True).start()
    with prometheus(folder / "scraper", [f"127.0.0.1:{pages.server_port}"]) as url:
        own = partial(own_metric, url)
        idle = own("process_resident_memory_bytes")
        wait_for(lambda: query(url, "up == 1"))
        counts = (
            "process_cpu_seconds_total",
            'prometheus_tsdb_head_samples_appended_total{type="float"}',
        )
        before = [own(name) for name in counts]
        time.sleep(60)
        cpu, samples = (own(name) - start for name, start in zip(counts, before, strict=True))
        memory = (own("process_resident_memory_bytes") - idle) / len(lines)
    print(f"scraping {len(lines):,} series: {memory:,.0f} bytes of memory each")
    print(f"  and {1e6 * cpu / samples:.1f} microseconds of CPU a sample")


def write_day(series, path):
    """One UTC day, so that it makes one block. Returns the number of samples."""
    start, count = (int(time.time()) // DAY - 1) * DAY, 0
    with path.open("w") as file:
        for name, value in copies(series, STORED_DRIVES, hosts=True):
            step = next((step for part, step in STEPS.items() if part in name), int)
            for second in range(0, DAY, SCRAPE_SECONDS):
                value += 0 if second % POLL_SECONDS else step()
                file.write(f"{name} {value} {start + second}\n")
                count += 1
        file.write("# EOF\n")
    return count


def measure_storage(series, folder):
    samples = write_day(series, folder / "day")
    create = "promtool tsdb create-blocks-from --max-block-duration=54h openmetrics day data"
    subprocess.run(create.split(), cwd=folder, check=True, capture_output=True)
    size = sum(path.stat().st_size for path in (folder / "data").rglob("*") if path.is_file())
    print(f"disk: {size / samples:.2f} bytes a sample, {size / STORED_DRIVES:,.0f} a drive-day")
    with prometheus(folder, []) as url:
        seconds = min(_reading_seconds(url) for _ in range(5))
    print(f"reading back: {1000 * seconds / STORED_DRIVES:.2f} ms a drive-day")


def _reading_seconds(url):
    server, started = Prometheus(url), time.perf_counter()
    with scraped_fleet(server, 2, Data([])):
        return time.perf_counter() - started


def main(report):
    random.seed(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        series = one_drives_series(json.loads(Path(report).read_text()), folder / "host")
        kept = {s: value for s, value in series.items() if not re.match(rf"({DROPPED})\{{", s)}
        own = len([s for s in series if s.startswith("smartwatch_")])
        print(f"series a drive: {len(series)}, of which {own} are smartwatch_*; kept: {len(kept)}")
        measure_scraping(kept, folder)
        measure_storage(kept, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
