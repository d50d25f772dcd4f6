import re
from dataclasses import replace
from pathlib import Path

import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.file import load_config, parse_config
from smartwatchd.config.settings import Config
from smartwatchd.drives.address import Address
from tests.support.commands import ROOT, run

PATH = Path("/etc/my.yaml")


@pytest.mark.parametrize(
    ("text", "seconds"), [("1s", 1), ("10m", 600), ("2h", 7200), ("45", 45), ("1m30s", 90)]
)
def test_durations(text, seconds):
    assert parse_config(f"poll_interval: {text}", PATH).poll_interval == seconds


def test_all_errors_come_together_with_file_line_key_and_a_suggestion(tmp_path):
    path = tmp_path / "bad.yaml"
    path.write_text(
        "pol_interval: 1m\nsmartctl: {timeout: soon}\nmetrics: {listen: 9633}\npolicy: [a]\n"
        "scan: no\nscan: yes\n"
    )
    lines = run("smartwatchd", "--config", path, "--check-config", expect=1).stderr.splitlines()
    starts = (
        "1: pol_interval: unknown key; did you mean poll_interval?",
        "2: smartctl.timeout",
        "3: metrics.listen",
        "4: policy",
        "6: scan: set twice",
    )
    assert len(lines) == len(starts)
    assert all(
        line.startswith(f"smartwatchd: {path}:{start}")
        for line, start in zip(lines, starts, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a: [", "not valid YAML"),
        ("- 1", "expected keys"),
        ("poll_interval: 0", "50ms"),
        ("exclude: '('", "regular expression"),
        ("drives: [{name: x}]", "needs a device, serial or model"),
        ("drives: [{device: --smart=off}]", "dash"),
        ("self_tests: {long: someday}", "saturday 03:00"),
        ("syslog: {address: 'tcp://x'}", "udp://"),
    ],
)
def test_bad_values_are_named(text, said):
    with pytest.raises(SmartwatchError, match=said):
        parse_config(text, PATH)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_it_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "poll_interval: 1h\ndrives:\n  - serial: 0012\n    name: Büro\n"
    (tmp_path / "c.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    config = load_config(tmp_path / "c.yaml")
    assert (config.poll_interval, config.drives[0].serial, config.drives[0].name) == (
        3600,
        "0012",
        "Büro",
    )


def test_the_commented_config_shows_the_true_defaults_and_valid_examples():
    text = (ROOT / "etc/config.yaml").read_text().split("\n\n", 1)[1]
    defaults, examples = re.sub("(?m)^# ", "", text).split("## Example", 1)
    assert parse_config(text, PATH) == parse_config(defaults, PATH) == Config()
    examples = examples.replace("  tls_certificate", "metrics:\n  tls_certificate")
    example = parse_config("#" + examples.replace("\n  url: ", "\nweb:\n  url: "), PATH)
    assert example.hook.command == ("/usr/local/bin/tell-the-team", "--channel", "storage")
    assert all(f"{key}:" in text for key in vars(example))


def test_configured_drives_join_or_override_the_scan():
    config = parse_config(
        "drives: [{device: /dev/sdb, type: 'sat,12'}, {device: /dev/sg1, type: 'areca,1/2'}]", PATH
    )
    scanned = [
        Address("/dev/sda", "scsi"),
        Address("/dev/sdb", "scsi"),
        Address("/dev/bus/0", "megaraid,3"),
    ]
    polled = {address.name: kind for address, kind in config.addresses(scanned).items()}
    assert polled == {
        "/dev/sda": "",
        "/dev/sdb": "sat,12",
        "/dev/bus/0": "megaraid,3",
        "/dev/sg1": "areca,1/2",
    }
    assert len(replace(config, scan=False).addresses(scanned)) == 2


def test_merge_keys_and_anchors():
    text = """
    x-shelf: &shelf {array: tank, removable: true, name: shared}
    drives:
      - &first {<<: *shelf, serial: A, name: top}
      - {serial: B, <<: [{array: own}, *first]}
    """
    drives = parse_config(text, Path("config.yaml")).drives
    assert [(d.serial, d.name, d.array, d.removable) for d in drives] == [
        ("A", "top", "tank", True),
        ("B", "top", "own", True),
    ]
    with pytest.raises(SmartwatchError, match="includes itself"):
        parse_config("drives: [&a {<<: *a}]", Path("config.yaml"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("верхний", "cp1251"),
        ("диск 1", "koi8-r"),
        ("ディスク", "shift_jis"),
        ("上", "gbk"),
        ("硬碟", "big5"),
    ],
)
def test_a_name_in_a_legacy_code_page_is_not_garbled_in_silence(tmp_path, name, encoding):
    file = tmp_path / "config.yaml"
    file.write_bytes(f"# {name}\ndrives:\n  - serial: A\n    name: {name}\n".encode(encoding))
    with pytest.raises(SmartwatchError, match=r":4: drives\[0\].name: .*save the file as UTF-8"):
        load_config(file)
    file.write_bytes(f"# {name}\npolicy: cautious\n".encode(encoding))
    assert load_config(file).policy == "cautious"
    file.write_bytes("drives: [{serial: A, name: Größe à côté}]".encode("cp1252"))
    assert load_config(file).drives[0].name == "Größe à côté"
