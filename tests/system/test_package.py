"""The Debian package, and the recipe for leaving smartd. The tests run in order."""

import re
import subprocess
import warnings

import pytest

from smartwatchd import __version__
from tests.support.commands import ROOT
from tests.support.guest import CONFIG, booted
from tests.support.guest_image import build_image, run_on_host

pytestmark = [pytest.mark.system, pytest.mark.timeout(1800)]

FIRST_RELEASE = "6ee82c2"
DEVICES = ("ide-hd,bus=ahci.0,serial=SATA1", "nvme,serial=BAD1,smart_critical_warning=4")
INSTALL = "DEBIAN_FRONTEND=noninteractive apt-get install -y /smartwatchd_*.deb </dev/null"
# Exim never delivers as root. With no alias for root, its mail goes to the user `mail`.
READ_MAIL = """python3 -c 'import mailbox
for mail in mailbox.mbox("/var/mail/mail"):
    print(mail["To"], " ".join(mail["Subject"].split()), mail.get_payload(decode=True))'"""
HISTORY, CONFIG_FILE = "/var/lib/smartwatchd/history.db", "/etc/smartwatchd/config.yaml"


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run_on_host("scripts/deb", folder, cwd=ROOT)
    return next(folder.glob("*.deb"))


def first_release(folder):
    tar = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if tar.returncode != 0:
        warnings.warn(f"no commit {FIRST_RELEASE}, so this tree stands in for it", stacklevel=1)
        return ROOT
    subprocess.run(["tar", "-x", "-C", folder], input=tar.stdout, check=True)
    return folder


@pytest.fixture(scope="module")
def guest(images, package, tmp_path_factory):
    source = first_release(tmp_path_factory.mktemp("release"))
    image = build_image(images / "package-image", source, [package])
    with booted(image, tmp_path_factory.mktemp("guest"), DEVICES) as running:
        yield running


def test_lintian_finds_nothing_that_is_not_explained(package):
    run_on_host("lintian", "--fail-on=error,warning", package)
    listed = run_on_host("dpkg-deb", "--contents", package)
    for part in (
        "system/smartwatchd.service", "sysusers.d/smartwatchd.conf", "60-smartwatchd.rules",
        "man8/smartwatchd.8.gz", "man8/smartwatchctl.8.gz", "completions/smartwatchctl",
        "smartwatchd.rules.yml", "grafana/smartwatchd.json",
    ):  # fmt: skip
        assert part in listed
    assert run_on_host("dpkg-deb", "--info", package, "conffiles") == f"{CONFIG_FILE}\n"
    assert run_on_host("dpkg-deb", "--field", package, "Version").strip() == __version__


def test_an_upgrade_over_make_install_keeps_the_history_and_the_config(guest):
    guest.run("systemctl start smartwatchd")
    guest.wait_log("critical: drive QEMU_NVMe_Ctrl_BAD1")
    guest.run("smartwatchctl ack BAD1 --comment ordered")
    guest.wait_metric(r'drive_acknowledged.drive="\w+BAD1". 1')
    before = guest.drives()

    guest.run(INSTALL)
    guest.wait_metric(f'build_info.*version="{__version__}"')
    guest.wait_metric(r'(?s)(state="read"\} 1.*){2}')
    after = guest.drives()
    assert all(after[name]["samples"] > before[name]["samples"] > 0 for name in ("SATA1", "BAD1"))
    assert after["BAD1"]["acknowledged"]
    assert guest.run("grep -c 'critical: drive QEMU_NVMe_Ctrl_BAD1' /var/log/syslog") == "1\n"
    assert guest.run(f"cat {CONFIG_FILE}") == CONFIG
    assert guest.run(f"stat -c '%U %G %a' {CONFIG_FILE}") == "root smartwatchd 640\n"
    assert guest.run("command -v smartwatchctl") == "/usr/bin/smartwatchctl\n"
    assert guest.run("smartwatchctl --version").split()[-1] == __version__
    assert "/usr/bin/smartwatchd" in guest.run("systemctl show -P ExecStart smartwatchd")
    guest.run("systemctl is-enabled smartwatchd")


def test_removal_keeps_the_history(guest):
    guest.run("apt-get remove -y smartwatchd")
    assert guest.attempt("systemctl is-active smartwatchd")[0] != 0
    guest.run(f"test ! -e /usr/bin/smartwatchd && test -s {CONFIG_FILE}")
    guest.run(f"apt-get purge -y smartwatchd && test ! -e {CONFIG_FILE} && test -s {HISTORY}")


def test_a_first_install_watches_the_drives_and_serves_the_page(guest):
    guest.run("rm -r /var/lib/smartwatchd /etc/smartwatchd/* ; userdel smartwatchd")
    guest.run("echo 1 > /sys/class/nvme/nvme0/device/remove")
    guest.run(INSTALL)
    guest.wait_metric(r'drive="QEMU_HARDDISK_SATA1",state="read"\} 1')
    assert "SATA1" in guest.run("curl -fs 127.0.0.1:9633/drives/QEMU_HARDDISK_SATA1")
    assert "no hook or notification" in guest.run("smartwatchctl doctor")


def test_from_debians_smartd_to_a_failing_drives_message_in_roots_mailbox(guest):
    guest.run("dpkg --verify smartmontools exim4-config | grep -v /usr/share | (! grep .)")
    guest.run("systemctl enable --now smartmontools && systemctl start exim4")
    guest.wait_output("ls /var/lib/smartmontools", r"attrlog\S+csv")
    recipe = re.search(r"(?s)```sh\n(.*?)```", (ROOT / "docs/from-smartd.md").read_text())[1]
    said = guest.run("set -e; cd /root\n" + recipe.replace("sudo ", ""))
    assert "Sent by the running daemon" in said
    assert guest.attempt("systemctl is-active smartmontools")[0] != 0
    guest.wait_output(READ_MAIL, "root@localhost .*test alert from guest")

    guest.run("echo 1 > /sys/bus/pci/rescan")
    guest.wait_output(READ_MAIL, r"(?s)critical on guest: drive \w+BAD1.*retire \w+BAD1 --failed")
    assert "secret" not in guest.run("smartwatchctl doctor")


def test_a_hook_that_only_works_outside_the_sandbox_fails_the_test(guest):
    guest.run("printf '#!/bin/sh\\ndate > /var/log/told\\n' > /opt/tell; chmod +x /opt/tell")
    guest.run("/opt/tell; chmod 666 /var/log/told")
    guest.reconfigure("hook: {command: /opt/tell}\n")
    guest.wait_output("smartwatchctl test-alert", "hook: .*Read-only file system")
