"""A drive's hours, power cycles and temperature.

smartctl lets the device statistics overwrite what the attributes say, and many SSDs keep them
badly: hours stuck at 0, a temperature stuck at 30. So the attributes come first.
"""

import re

from smartwatchd.drives.node import Node
from smartwatchd.drives.possible import possible_hours, possible_temperature
from smartwatchd.drives.raw import shown_number

_HOURS = "Power_On_(Hours|Seconds|Minutes|Half_Minutes)"
_AIRFLOW = "Airflow_Temp|Temp|Drive_Temp|Case_Temp"
_ATA_SSD_LIMIT_FROM = 60  # less is the limit of the air around it


def _shown(document: Node, number: int, name: str, mask: int) -> int | None:
    for row in document["ata_smart_attributes"]["table"].where("id", number):
        if re.match(name, row["name"].text()):
            shown = shown_number(row["raw"]["string"].text())
            return shown and shown & mask
    return None


def _in_order(document: Node, stated: Node, from_attribute: int | None) -> list[int | None]:
    if document["ata_device_statistics"] or not stated:
        return [from_attribute, stated.integer(-273)]
    return [stated.integer(-273)]


def power_on_hours(document: Node) -> int | None:
    nvme = document["nvme_smart_health_information_log"]["power_on_hours"]
    stated = document["power_on_time"]["hours"] or nvme
    candidates = _in_order(document, stated, _shown(document, 9, _HOURS, 0xFFFFFFFF))
    return next((hours for hours in map(possible_hours, candidates) if hours is not None), None)


def power_cycles(document: Node) -> int | None:
    starts = document["scsi_start_stop_cycle_counter"]["accumulated_start_stop_cycles"]
    stated = document["power_cycle_count"] or starts
    candidates = _in_order(document, stated, _shown(document, 12, "Power_Cycle", 0xFFFFFFFF))
    return next((count for count in candidates if count is not None and 0 <= count < 1 << 32), None)


def temperature(document: Node) -> int | None:
    shown = _shown(document, 194, "Temp", 0xFF) or _shown(document, 190, _AIRFLOW, 0xFF)
    candidates = [
        *_in_order(document, document["temperature"]["current"], shown),
        document["scsi_environmental_reports"]["temperature_1"]["current"].integer(-273),
        document["nvme_smart_health_information_log"]["temperature"].integer(-273),
    ]
    return next(filter(None, map(possible_temperature, candidates)), None)


def temperature_limit(document: Node) -> int | None:
    is_ata_ssd = document["ata_smart_attributes"] and document["rotation_rate"].integer() == 0
    lowest = _ATA_SSD_LIMIT_FROM if is_ata_ssd else 40
    return (
        document["temperature"]["drive_trip"].integer(40, 150)
        or document["temperature"]["op_limit_max"].integer(lowest, 100)
        or document["scsi_temperature"]["drive_trip"].integer(40, 150)
    )
