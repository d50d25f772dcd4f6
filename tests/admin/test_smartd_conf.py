from smartwatchd.config.file import load_config
from smartwatchd.drives.address import Address
from tests.support.commands import ctl

CONF = """# ours
DEFAULT -m root,ops -M exec /usr/local/bin/tell -M daily
/dev/sda -a -d sat -n standby,10,q \\
    -s (S/../.././02|L/../../6/03) -W 4,45,55  # tests
/dev/bus/0 -d megaraid,3 -i 184 -U 0 -d removable
/dev/sdz -d ignore
DEVICESCAN -d removable -s L/../01/./04
/dev/sdq -a
"""


def test_what_can_be_is_carried_over_and_the_rest_is_listed(tmp_path):
    (tmp_path / "smartd.conf").write_text(CONF, encoding="utf-16", newline="\r\n")
    said = ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml").stdout
    config = load_config(tmp_path / "ours.yaml")
    assert [(d.device, d.type, d.ignore, d.exclude) for d in config.drives] == [
        ("/dev/sda", "sat", (), False),
        ("/dev/bus/0", "megaraid,3", (198,), False),
        ("/dev/sdz", None, (), True),
    ]
    assert [drive.removable for drive in config.drives] == [False, True, False]
    assert config.drives[0].self_tests.smartd == "(S/../.././02|L/../../6/03)"
    assert (config.scan, config.self_tests.smartd) == (True, "L/../01/./04")
    assert (config.hook.command, config.hook.addresses) == (
        ("/usr/local/bin/tell",),
        ("root", "ops"),
    )
    assert [line.split(": ")[2] for line in said.splitlines()[1:4]] == [
        "-W 4,45,55",
        "-i 184",
        "-d removable",
    ]
    assert "follows DEVICESCAN" in said


def test_an_existing_config_is_not_overwritten(tmp_path):
    (tmp_path / "smartd.conf").write_text("/dev/sda -a\n")
    (tmp_path / "ours.yaml").write_text("policy: cautious\n")
    ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml", expect=3)
    assert (tmp_path / "ours.yaml").read_text() == "policy: cautious\n"
    assert "scan: false" in ctl("import", tmp_path / "smartd.conf").stdout


def test_a_device_line_without_a_schedule_does_not_get_that_of_the_scan(tmp_path):
    (tmp_path / "smartd.conf").write_text("/dev/sda -a -i 197\nDEVICESCAN -s L/../../6/03\n")
    ctl("import", tmp_path / "smartd.conf", "--out", tmp_path / "ours.yaml")
    config = load_config(tmp_path / "ours.yaml")
    listed, scanned = (config.for_drive(Address(f"/dev/sd{x}"), "M", "S") for x in "ab")
    assert (listed.self_tests.patterns, listed.ignore) == ((), ())
    assert scanned.self_tests.patterns == ("L/../../6/03",)
