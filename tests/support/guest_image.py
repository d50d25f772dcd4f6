"""Build the guest's disk. All that can be is done on the host, as emulation is slow. Takes root."""

import contextlib
import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.commands import ROOT
from tests.support.guest import CONFIG

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "smartwatchd-tests"
_TOOLS = (
    "systemd,systemd-sysv,udev,dbus,kmod,rsyslog,python3-venv,make,mdadm,fdisk,lvm2,btrfs-progs,"
    "curl,linux-image-amd64,prometheus-node-exporter-collectors,exim4-daemon-light,bsd-mailx,"
    "smartmontools"
)
_QUIET = (
    "prometheus-node-exporter.service", "timers.target", "getty.target", "e2scrub_reap.service",
    "mdmonitor.service", "openipmi.service", "systemd-logind.service",
)  # fmt: skip
_STATUS = "var/lib/dpkg/status"
_OFFLINE = {
    "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
    "PIP_NO_INDEX": "1",
    "PIP_FIND_LINKS": "/wheels",
}
# Runs each line that arrives on the second serial port as a shell command.
_AGENT = """
import json, os, subprocess, tty
port = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
out = open(port, "w", buffering=1, closefd=False)
print("null", file=out)
for line in open(port):
    done = subprocess.run(json.loads(line), shell=True, text=True, errors="replace",
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    print(json.dumps([done.returncode, done.stdout]), file=out)
"""
_AGENT_UNIT = (
    "[Service]\nExecStart=/usr/bin/python3 /agent.py\n[Install]\nWantedBy=multi-user.target\n"
)


def missing_tools():
    tools = [t for t in ("qemu-system-x86_64", "debootstrap", "mke2fs") if not shutil.which(t)]
    return tools if os.geteuid() == 0 else [*tools, "root"]


def run_on_host(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


@contextlib.contextmanager
def _made_once(folder):
    """Yields whether it is still to be made. Other test processes wait for it."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        is_wanted = not (folder / ".complete").exists()
        if is_wanted:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        yield is_wanted
        (folder / ".complete").touch()


def _base_system():
    """With what the package depends on, as the guest has no network to fetch it by."""
    control = (ROOT / "debian/control").read_text().split("\nDepends:")[1].split("Description")[0]
    depends = ", ".join(re.findall(r"(?m)^ (\w.*),$", control))
    base = CACHE / hashlib.sha256((_TOOLS + depends).encode()).hexdigest()[:12]
    with _made_once(base) as is_wanted:
        if is_wanted:
            listed = ("apt-get", "indextargets", "--format", "$(REPO_URI)")
            mirrors = run_on_host(*listed, "Codename: bookworm", "Origin: Debian").split()[:1]
            options = ("--variant=minbase", f"--include={_TOOLS}")
            run_on_host("debootstrap", *options, "bookworm", base, *mirrors)
            _satisfy(base, depends)
            for archive in (base / "var/cache/apt/archives").glob("*.deb"):
                archive.unlink()
    return base


def _satisfy(base, depends):
    """The host's apt fetches, as it knows the way to the mirror."""
    from_outside = ("apt-get", "-o", f"Dir={base}", "-o", f"Dir::State::status={base}/{_STATUS}")
    satisfy = ("satisfy", "--yes", "--no-install-recommends", depends)
    run_on_host(*from_outside, "update")
    run_on_host(*from_outside, *satisfy, "--download-only")
    quiet = _OFFLINE | {"DEBIAN_FRONTEND": "noninteractive"}
    run_on_host(shutil.which("chroot"), base, "apt-get", *satisfy, "--no-download", env=quiet)


def build_image(folder, source=ROOT, files=()):
    """`source` is put there by `make install`, and `files` are copied to its top folder."""
    with _made_once(folder) as is_wanted:
        if is_wanted:
            root = folder / "root"
            run_on_host("cp", "-a", _base_system(), root)
            _install(root, source)
            for file in files:
                shutil.copy(file, root)
            disk = folder / "root.img"
            run_on_host("mke2fs", "-q", "-t", "ext4", "-L", "root", "-d", root, disk, "3G")
            for name in ("vmlinuz", "initrd.img"):
                shutil.copy(next((root / "boot").glob(f"{name}-*")), folder / name)
            shutil.rmtree(root)
    return folder


def _install(root, source):
    shutil.copytree(
        source, root / "src", ignore=shutil.ignore_patterns(".*", "__pycache__", "dist")
    )
    for_guest = ("--python-version=3.11", "--only-binary=:all:", "--dest", root / "wheels")
    run_on_host(sys.executable, "-m", "pip", "download", *for_guest, root / "src", "hatchling")
    inside = (shutil.which("chroot"), root)
    run_on_host(*inside, "make", "-C", "/src", "install", env=_OFFLINE)
    (root / "etc/smartwatchd/config.yaml").write_text(CONFIG)
    (root / "etc/hostname").write_text("guest\n")
    (root / "etc/hosts").write_text("127.0.0.1 localhost guest\n")
    (root / "etc/systemd/system/smartmontools.service.d").mkdir()
    in_a_guest_too = root / "etc/systemd/system/smartmontools.service.d/guest.conf"
    in_a_guest_too.write_text("[Unit]\nConditionVirtualization=\n")
    (root / "agent.py").write_text(_AGENT)
    (root / "etc/systemd/system/agent.service").write_text(_AGENT_UNIT)
    run_on_host(*inside, "systemctl", "enable", "agent", env=_OFFLINE)
    run_on_host(*inside, "systemctl", "mask", *_QUIET, env=_OFFLINE)
    run_on_host(*inside, "systemctl", "disable", "smartmontools", "exim4", env=_OFFLINE)
