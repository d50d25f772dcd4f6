import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from smartwatchd import __version__
from smartwatchd.web.own_metrics import HELP
from tests.support.commands import ROOT, wait_for
from tests.support.prometheus import needs_prometheus, prometheus, query
from tests.support.reports import BLIND, hdd, nvme, sas

GOLDEN = Path(__file__).with_name("golden.prom")
RULES = ROOT / "etc/prometheus/smartwatchd.rules.yml"
DASHBOARD = ROOT / "etc/grafana/smartwatchd.json"
# Times vary, and fitted numbers change with the shipped model.
VOLATILE = (
    r"(?m)^(\w+(timestamp_seconds|duration_seconds|risk_ratio|detector_(score|limit))\b.*) \S+$"
)
ATA_LOGS = {
    "interface_speed": {"max": {"units_per_second": 60, "bits_per_unit": 100000000}},
    "ata_smart_error_log": {"summary": {"count": 2}},
    "ata_smart_self_test_log": {"standard": {"count": 3, "error_count_total": 0}},
    "ata_sct_status": {"device_state": {"value": 0}},
    "ata_sct_erc": {"read": {"deciseconds": 70}},
    "sata_phy_event_counters": {"table": [{"name": "Resets", "value": 4}] * 2},
    "power_cycle_count": 12,
}


@pytest.fixture
def page(host):
    host.configure(metrics={"textfile": "page.prom"}, drives=[{"serial": "Z1", "array": "tank"}])
    host.plug("/dev/sda", hdd(counts={5: 8, 188: 65537}, model='ODD "disk" \\ 1', **ATA_LOGS))
    host.plug("/dev/sdb", BLIND)
    host.plug("/dev/nvme0", nvme(percentage_used=85) | {"nvme_total_capacity": 10**12}, "nvme")
    host.plug("/dev/bus/0", sas(temperature={"current": 31, "drive_trip": 60}), "megaraid,1")
    host.once()
    return (host.folder / "page.prom").read_text()


def test_the_golden_page(page):
    """UPDATE_GOLDEN=1 rewrites it. A line that changes or goes breaks somebody's dashboard."""
    steady = re.sub(VOLATILE, r"\1 ?", page).replace(f'version="{__version__}"', 'version="?"')
    if os.environ.get("UPDATE_GOLDEN"):
        GOLDEN.write_text(steady)
    assert steady == GOLDEN.read_text()
    assert 'smartctl_device_bytes_read{device="nvme0"} 1.024e+12' in page
    assert 'smartctl_device_power_on_seconds{device="sda"}' in page


@needs_prometheus
def test_promtool_objects_to_nothing_but_the_word_counter_in_one_fixed_name(page):
    own = "".join(line for line in page.splitlines(True) if "smartwatch_" in line)
    done = subprocess.run(
        ["promtool", "check", "metrics"], input=own, text=True, capture_output=True
    )
    known = "smartwatch_drive_counter metric name should not include type 'counter'"
    assert set(done.stderr.splitlines()) <= {known}
    assert done.returncode == (3 if done.stderr else 0)


@needs_prometheus
def test_every_alert_rule_is_tested_and_has_a_runbook_entry():
    cases = RULES.with_name("smartwatchd.test.yml")
    subprocess.run(["promtool", "test", "rules", cases], check=True)
    rules = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
    tested = [case["name"] for case in yaml.safe_load(cases.read_text())["tests"]]
    assert sorted(rule["alert"] for rule in rules) == sorted(tested)
    for rule in rules:
        page, anchor = rule["annotations"]["runbook_url"].split("#")
        assert f"## {anchor}\n" in (ROOT / page).read_text().lower()


def test_every_metric_that_rules_dashboard_and_docs_name_exists_and_is_documented():
    files = [RULES, DASHBOARD, *ROOT.glob("docs/*.md")]
    named = {
        name for file in files for name in re.findall(r"smartwatch_\w*[a-z]\b", file.read_text())
    }
    assert named == set(HELP)


def test_the_dashboard_file_is_what_its_source_builds():
    built = subprocess.check_output([sys.executable, DASHBOARD.with_name("build_dashboard.py")])
    assert json.loads(built) == json.loads(DASHBOARD.read_text())


@needs_prometheus
def test_the_demo_degrades_and_fills_every_panel(host, tmp_path):
    drive = "SIMULATED-HDD_DEMO2"
    host.start("--demo").wait_metric("smartwatch_drive_level", [0], drive=drive)
    panels = json.loads(DASHBOARD.read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel.get("targets", [])]
    assert len(queries) > 12
    with prometheus(tmp_path / "prometheus", [host.listen], rules=[RULES]) as url:
        wait_for(lambda: query(url, f'ALERTS{{drive="{drive}", alertstate="firing"}}'), 90)
        for expression in queries:
            assert query(url, expression.replace("$instance", ".*").replace("$drive", drive)), (
                expression
            )
    assert "simulated" in host.ctl("status", expect=None).stdout
    assert "last 60 days" in host.ctl("show", "DEMO2").stdout
    assert not (host.state / "history.db").exists()
