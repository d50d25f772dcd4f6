"""Made-up sysfs trees, a kernel log and a zpool, under a bench's folder."""

import shutil
import time


class FakeKernel:
    def __init__(self, root):
        self.root, self.blocks, self._number = root, root / "sys/class/block", 0
        self.blocks.mkdir(parents=True, exist_ok=True)
        self.write("dev/kmsg", "")

    def write(self, path, text):
        file = self.root / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{text}\n" if text != "" else "")
        return file

    def _add(self, name, folder):
        (self.root / folder).mkdir(parents=True, exist_ok=True)
        (self.blocks / name).unlink(missing_ok=True)
        (self.blocks / name).symlink_to(self.root / folder)

    def disks(self, *names):
        """Each is on the ATA port of its place in the list, from 1, and has one partition."""
        for port, name in enumerate(names, 1):
            folder = f"sys/devices/ata{port}/host{port}/target{port}:0:0/{port}:0:0:0/block/{name}"
            self._add(name, folder)
            self._add(f"{name}1", f"{folder}/{name}1")
            self.write(f"{folder}/{name}1/partition", 1)

    def pull(self, name):
        shutil.rmtree((self.blocks / name).resolve())
        for gone in (name, f"{name}1"):
            (self.blocks / gone).unlink()

    def stack(self, name, *below, uuid="CRYPT-1"):
        self.write(f"sys/class/block/{name}/dm/uuid", uuid)
        for slave in below:
            self.write(f"sys/class/block/{name}/slaves/{slave}", "")
            self.write(f"sys/class/block/{slave}/holders/{name}", "")

    def log(self, *messages, facility=0, ago=0):
        with (self.root / "dev/kmsg").open("a") as file:
            for message in messages:
                self._number += 1
                stamp = max(int((time.monotonic() - ago) * 1e6), 0)
                file.write(f"{facility * 8 + 3},{self._number},{stamp},-;{message}\n DEVICE=b8:0\n")

    def new_boot(self):
        self._number = 0
        self.write("dev/kmsg", "")

    def md(self, members, *, level="raid1", errors=None, **attributes):
        """md0. `members` maps each device to its state, in the order of their slots."""
        folder = "sys/class/block/md0/md"
        shutil.rmtree(self.root / folder, ignore_errors=True)
        size = len([state for state in members.values() if state != "spare"])
        usual = {"level": level, "raid_disks": size, "array_state": "clean", "layout": 0x102}
        usual["degraded"] = len([state for state in members.values() if "faulty" in state])
        for name, value in (usual | attributes).items():
            self.write(f"{folder}/{name}", value)
        for slot, (name, state) in enumerate(members.items()):
            self.write(f"{folder}/dev-{name}/state", state)
            self.write(f"{folder}/dev-{name}/slot", slot if "in_sync" in state else "none")
            self.write(f"{folder}/dev-{name}/errors", (errors or {}).get(name, 0))
            (self.root / folder / f"dev-{name}/block").symlink_to(self.blocks / name)

    def btrfs(self, corrupt, missing=0):
        """`corrupt` maps each device to its checksum errors. Their ids run the other way."""
        folder = "sys/fs/btrfs/0badcafe-1"
        self.write(f"{folder}/allocation/data/raid1/total_bytes", 1)
        for number, (name, count) in enumerate(reversed(corrupt.items()), 1):
            self.write(f"{folder}/devices/{name}", "")
            self.write(
                f"{folder}/devinfo/{number}/error_stats", f"read_errs 0\ncorruption_errs {count}"
            )
            superblock = bytes(0x10040) + b"_BHRfS_M" + bytes(0x81) + number.to_bytes(8, "little")
            (self.root / "dev" / name).write_bytes(superblock)
        if missing:
            self.write(f"{folder}/devinfo/9/missing", 1)

    def zpool(self, text, status=0):
        self.write("zpool.txt", text)
        script = f"#!/bin/sh\n/bin/cat {self.root}/zpool.txt\nexit {status}"
        self.write("usr/sbin/zpool", script).chmod(0o755)

    def work(self, name, requests, milliseconds):
        """Adds reads to its totals."""
        file = self.blocks / name / "stat"
        done, _, _, spent, *_ = map(int, file.read_text().split()) if file.exists() else [0] * 4
        done, spent = done + requests, spent + round(requests * milliseconds)
        file.write_text(f"{done} 0 {8 * done} {spent} 0 0 0 0 0 0 0")


def io_error(name, kind="I/O", operation="READ"):
    return f"{kind} error, dev {name}, sector 2048 op 0x0:({operation}) flags 0x0 phys_seg 1"


def pool(*rows, state="ONLINE", scan="none requested"):
    """The text of `zpool status`. Rows are given below the pool's own, without their tab."""
    table = ("NAME STATE READ WRITE CKSUM", f"tank  {state}  0 0 0", *rows)
    config = "".join(f"\t{row}\n" for row in table)
    head = f"  pool: tank\n state: {state}\n  scan: {scan}\n"
    return f"{head}config:\n\n{config}\nerrors: No known data errors"
