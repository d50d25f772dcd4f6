"""What a release stored must open, whole, in every later one. Add a frozen file for each format."""

import json
import sqlite3
from pathlib import Path

import pytest

from tests.support.commands import ctl
from tests.support.reports import DYING, hdd

HERE = Path(__file__).parent


@pytest.mark.parametrize("dump", sorted(HERE.glob("history-*.sql")), ids=lambda path: path.stem)
def test_history(host, dump):
    host.state.mkdir()
    sqlite3.connect(host.state / "history.db").executescript(dump.read_text()).connection.close()
    host.plug("/dev/sda", hdd(counts={197: 24}))
    host.once()
    (drive,) = host.status()
    assert (drive["id"], drive["samples"], drive["acknowledged"]) == ("TESTDISK-4T_Z1", 3, True)
    rows = host.ctl("export").stdout.splitlines()
    assert rows[-1].startswith("2024-01-01,N1,TESTNVME,4000787030016,1,")
    assert f",{1 << 70}," in rows[-1]


def test_model_format_1():
    report = json.dumps(hdd(counts=DYING)).encode()
    done = ctl("check", "--json", "--model", HERE / "model-1.json", "-", stdin=report, expect=2)
    assert json.loads(done.stdout)["drives"][0]["risk_30d"] == pytest.approx(0.69, abs=0.001)
