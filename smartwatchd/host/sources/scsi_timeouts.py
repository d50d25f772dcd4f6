"""Commands that timed out on a disk behind a SAS adapter or USB. Many drivers log nothing of these.

`ioerr_cnt` beside it is of no use: smartctl's own commands raise that.
"""

import re

from smartwatchd.host import sysfs
from smartwatchd.host.sources.base import Counted, Machine, Observation, Trouble

# Drivers whose adapters speak to SATA disks themselves. The others leave that to libata.
_TRANSLATING = ("mpt", "mpi3mr", "megaraid", "smartpqi", "hpsa", "aacraid", "arcmsr")


class ScsiTimeouts:
    def __init__(self, machine: Machine) -> None:
        self._sysfs = machine.sysfs

    def read(self, cursor: int | None) -> Observation | None:
        counted = []
        for name in self._sysfs.whole_disks():
            text = sysfs.read(self._sysfs.blocks / name / "device/iotmo_cnt")
            if re.fullmatch(r"0x[0-9a-f]+", text) and not self._is_under_libata(name):
                counted.append(Counted((name,), Trouble.TIMEOUT, int(text, 16), since_boot=True))
        return Observation(counted=tuple(counted)) if counted else None

    def _is_under_libata(self, name: str) -> bool:
        """libata makes any failed command look timed out, smartctl's too. Its log tells more."""
        if sysfs.read(self._sysfs.blocks / name / "device/vendor") != "ATA":
            return False
        return not self._sysfs.driver_of(name).startswith(_TRANSLATING)
