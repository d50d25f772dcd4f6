"""All that a drive reports, in plain words beside smartctl's names."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import HEALTH_COUNTERS, AttributeInfo, RawAttribute, Reading
from smartwatchd.view.glance import byte_size

_UNKNOWN = "No explanation is known here"
# By name, as makers use one id for different things. The first that fits is taken, so the names
# of faults come before the plainer ones that they contain.
_MEANINGS = (
    ("Offline_Uncorr", "Sectors that its own scan could not read"),
    ("Pending", "Sectors that it cannot read, and has yet to replace"),
    ("Soft_Read_Err", "Read errors, on the maker's own scale"),
    ("Uncor|UECC|Unc_.*Read|Reported_UE", "Reads that error correction could not save"),
    ("Reads?_(with_|Error_)?Retry|Rd_Rtry", "Reads that it had to try again"),
    ("Raw_Read_Error|Read_Error_Rate", "Read errors, on the maker's own scale"),
    ("Throughput", "Throughput, on the maker's own scale"),
    ("Spin_Up_Time", "Time to spin up"),
    ("Start_Stop", "Times that the spindle has started"),
    ("Reallocated_Event", "Attempts to replace a bad sector"),
    ("Reallocate|Retired_Block", "Bad sectors or blocks that were replaced with spares"),
    ("Seek_Error", "Seek errors, on the maker's own scale"),
    ("Seek_Time", "Seek speed, on the maker's own scale"),
    ("Power_On", "Time powered on"),
    ("Spin_Retry", "Times that it failed to spin up at the first try"),
    ("Calibration_Retry", "Times that it had to calibrate again"),
    ("Power_Loss_Cap|PLP", "Test of its power-loss capacitors"),
    (
        "Retract|Power_Loss|Unexpect.*(Power|Pwr)|Un(safe|clean)_Shutdown|POR_Recovery",
        "Times that power went without warning",
    ),
    ("Power_Cycle", "Times that it was switched on"),
    ("Helium", "Helium left in the housing"),
    ("Prog(ram)?_Fail|Write_Fail", "Flash pages that could not be written"),
    ("Erase_Fail", "Flash blocks that could not be erased"),
    ("Used_Rsr?vd", "Spare flash blocks in use"),
    ("Init.*Spare", "Spare flash that it had when new"),
    ("Avail|Spare|Unused_R(svd|eserve)", "Spare flash that is left"),
    ("Wear_Range", "Gap between the most and the least worn block"),
    ("Workl(oa)?d", "Use since its workload timer was reset"),
    ("Life(time)?_?(Left|Remain)|Remaining_Life", "Life that is left in the flash"),
    ("Wear|Life(time)?_Used", "Wear of the flash"),
    ("Erase.*Spec|Rated_PE|PE_Count_Spec", "Erase cycles that the flash is rated for"),
    ("Reserve_Erase|Erased|Bad_Block_Full|AmpFctr", _UNKNOWN),
    ("Erase", "Erase cycles of the flash blocks"),
    ("Downshift|Downgrade", "Times that the link fell back to a lower speed"),
    ("(Factory|Initial)_Bad_Bl", "Blocks that were bad when it was made"),
    ("Bad_Bl", "Bad blocks"),
    ("End-to-End", "Data that was corrupted inside the drive"),
    ("Command_Timeout", "Commands that were given up as too slow"),
    ("High_Fly", "Writes with the head too high"),
    ("Airflow_Temp", "Air temperature in the drive"),
    ("(Temp|Thermal)_Throttl", "Slowing down because of heat"),
    ("Throttl", "Slowing down to protect itself"),
    ("Temperature", "Temperature"),
    ("G-Sense|Free_Fall|Shock", "Shocks that it has sensed"),
    ("Load_Cycle", "Times that the heads were parked"),
    ("ECC_(Recovered|Cor)|Corrected_ECC", "Errors that were corrected, on the maker's own scale"),
    ("ECC", "Errors met by error correction, on the maker's own scale"),
    ("CRC", "Transfers that were garbled on the cable"),
    ("Multi_Zone|Write_Error", "Write errors, on the maker's own scale"),
    ("Head_Flying|Loaded_Hours", "Time with the heads over the platters"),
    ("Disk_Shift", "How far the platters have shifted"),
    ("(NAND|Nand)_(GB_)?Writ|Flash_Writes|FTL_Program", "Data written to the flash"),
    ("LBAs_Written|Writes|Host_Program", "Data written"),
    ("LBAs_Read|Reads", "Data read"),
)
_HEALTH_MEANINGS = {
    "critical_warning": "Its own warnings; 0 is none",
    "available_spare": "Spare flash that is left, in percent",
    "available_spare_threshold": "The least spare that the maker accepts",
    "percentage_used": "Rated endurance used, in percent",
    "media_errors": "Reads that error correction could not save",
    "num_err_log_entries": "Commands that failed for any reason; most are harmless",
    "data_units_read": "Data read",
    "data_units_written": "Data written",
    "unsafe_shutdowns": "Times that power went without warning",
    "grown_defects": "Bad sectors that were replaced with spares",
    "pending_defects": "Sectors that it cannot read, and has yet to replace",
    "read_uncorrected": "Reads that error correction could not save",
    "write_uncorrected": "Writes that failed",
    "verify_uncorrected": "Sectors that failed its own check",
}
_DATA_UNIT = 512_000
_FAILED = {"now": "failing now", "past": "failed in the past"}


class Attribute(NamedTuple):
    """`flag` says why it deserves a look, if it does. NVMe and SAS have no id or scale."""

    name: str
    meaning: str
    raw: str
    flag: str = ""
    id: int | None = None
    value: int | None = None
    worst: int | None = None
    threshold: int | None = None


def attributes(reading: Reading) -> list[Attribute]:
    counted = {COUNTER_IDS.get(name) for name, count in reading.counters.items() if count}
    rows = [_ata(reading, info, row, counted=info.id in counted) for info, row in reading.rows]
    return rows + [_health(name, reading.sample.health) for name in reading.sample.health]


def _ata(reading: Reading, info: AttributeInfo, row: RawAttribute, *, counted: bool) -> Attribute:
    raw = row.text or ("" if row.raw is None else f"{row.raw:,}")
    flag = _FAILED.get(info.when_failed, "above zero" if counted else "")
    misleads = any(info.id in quirk.not_counts for quirk in reading.quirks)
    meaning = "On this model, not the count that its name says" if misleads else _meaning(info.name)
    return Attribute(info.name, meaning, raw, flag, info.id, row.value, row.worst, info.threshold)


@lru_cache(maxsize=512)
def _meaning(name: str) -> str:
    return next((words for pattern, words in _MEANINGS if re.search(pattern, name)), _UNKNOWN)


def _health(name: str, health: Mapping[str, int]) -> Attribute:
    raw = f"{health[name]:,}"
    if name.startswith("data_units"):
        raw += f" ({byte_size(health[name] * _DATA_UNIT)})"
    return Attribute(name, _HEALTH_MEANINGS.get(name, ""), raw, _health_flag(name, health))


def _health_flag(name: str, health: Mapping[str, int]) -> str:
    count = health[name]
    if name == "available_spare" and count < health.get("available_spare_threshold", 0):
        return "below its threshold"
    if name == "percentage_used" and count >= 100:
        return "all used"
    matters = name in HEALTH_COUNTERS or name == "critical_warning"
    return "above zero" if count and matters else ""
