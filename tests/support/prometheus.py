"""A real Prometheus on loopback."""

import contextlib
import json
import shutil
import subprocess
import urllib.parse
import urllib.request

import pytest
import yaml

from tests.support.commands import free_port, wait_for

needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="needs Debian's prometheus package",
)
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url):
    with _direct.open(url, timeout=10) as response:
        return response.read().decode()


def query(url, expression):
    asked = urllib.parse.urlencode({"query": expression})
    return json.loads(fetch(f"{url}/api/v1/query?{asked}"))["data"]["result"]


@contextlib.contextmanager
def prometheus(folder, targets, *, rules=(), flags=()):
    """Scrapes the `host:port` targets every second, and yields its own URL."""
    folder.mkdir(exist_ok=True)
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(path) for path in rules],
        "scrape_configs": [{"job_name": "smartwatchd", "static_configs": [{"targets": targets}]}],
    }
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    command = [
        "prometheus",
        f"--config.file={folder / 'prometheus.yml'}",
        f"--storage.tsdb.path={folder / 'data'}",
        f"--web.listen-address={address}",
        *flags,
    ]
    with (folder / "log").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            wait_for(lambda: fetch(f"http://{address}/-/ready"))
            yield f"http://{address}"
        finally:
            process.terminate()
