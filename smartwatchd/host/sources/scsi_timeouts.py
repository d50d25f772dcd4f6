"""Commands that timed out on a SATA, SAS or USB disk. Many drivers log nothing of these.

`ioerr_cnt` beside it is of no use: smartctl's own commands raise that.
"""

import re

from smartwatchd.host import sysfs
from smartwatchd.host.sources.base import Counted, Machine, Observation, Trouble


class ScsiTimeouts:
    def __init__(self, machine: Machine) -> None:
        self._sysfs = machine.sysfs

    def read(self, cursor: int | None) -> Observation | None:
        counted = []
        for name in self._sysfs.whole_disks():
            text = sysfs.read(self._sysfs.blocks / name / "device/iotmo_cnt")
            if re.fullmatch(r"0x[0-9a-f]+", text):
                counted.append(Counted((name,), Trouble.TIMEOUT, int(text, 16), since_boot=True))
        return Observation(counted=tuple(counted)) if counted else None
