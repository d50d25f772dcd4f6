"""Made-up smartctl reports."""

NAMES = {
    1: "Raw_Read_Error_Rate",
    5: "Reallocated_Sector_Ct",
    9: "Power_On_Hours",
    184: "End-to-End_Error",
    187: "Reported_Uncorrect",
    188: "Command_Timeout",
    190: "Airflow_Temperature_Cel",
    194: "Temperature_Celsius",
    197: "Current_Pending_Sector",
    198: "Offline_Uncorrectable",
    199: "UDMA_CRC_Error_Count",
}


def attribute(number, raw, text=None, *, name=None, value=100, threshold=0, failed=""):
    prefailure = number in (1, 5)
    return {
        "id": number,
        "name": name or NAMES.get(number, "Unknown_Attribute"),
        "value": value,
        "worst": value,
        "thresh": threshold,
        "when_failed": failed,
        "flags": {"string": "PO--CK " if prefailure else "-O--CK ", "prefailure": prefailure}
        | {"updated_online": True, "event_count": True, "auto_keep": True},
        "raw": {"value": raw, "string": text or str(raw)},
    }


def _drive(kind, protocol, model, serial, hours):
    return {
        "json_format_version": [1, 0],
        "smartctl": {"version": [7, 3], "svn_revision": "5338", "exit_status": 0},
        "device": {"name": "/dev/sda", "type": kind, "protocol": protocol},
        "model_name": model,
        "serial_number": serial,
        "user_capacity": {"blocks": 7814037168, "bytes": 4000787030016},
        "smart_status": {"passed": True},
        "power_on_time": {"hours": hours},
        "temperature": {"current": 31},
    }


def hdd(serial="Z1", counts=None, *, rows=(), hours=20000, model="TESTDISK-4T", **fields):
    """`counts` maps attribute ids to raw values, or to None for an absent one."""
    raws = dict.fromkeys((5, 187, 188, 197, 198, 199), 0) | {9: hours} | (counts or {})
    table = {n: attribute(n, raw) for n, raw in raws.items() if raw is not None}
    table |= {row["id"]: row for row in rows}
    attributes = {"table": [table[number] for number in sorted(table)]}
    disk = {"rotation_rate": 7200, "ata_smart_attributes": attributes}
    return _drive("sat", "ATA", model, serial, hours) | disk | fields


def ssd(serial="S1", counts=None, **fields):
    return hdd(serial, counts, model="TESTFLASH", rotation_rate=0, **fields)


def nvme(serial="N1", **log):
    health = {"critical_warning": 0, "available_spare": 100, "available_spare_threshold": 10}
    health |= {"percentage_used": 3, "media_errors": 0, "num_err_log_entries": 40}
    health |= {"data_units_read": 2_000_000, "data_units_written": 0} | log
    return _drive("nvme", "NVMe", "TESTNVME", serial, 500) | {
        "nvme_smart_health_information_log": health,
        "smart_status": {"passed": not health["critical_warning"]},
    }


def sas(serial="A1", defects=0, uncorrected=0, **fields):
    errors = {"errors_corrected_by_eccfast": 1410362924, "gigabytes_processed": "3,641"}
    log = {"read": errors | {"total_uncorrected_errors": uncorrected}}
    disk = {
        "rotation_rate": 10000,
        "scsi_grown_defect_list": defects,
        "scsi_error_counter_log": log,
    }
    return _drive("scsi", "SCSI", "TEST SAS600", serial, 9000) | disk | fields


def lacking(report, *parts):
    """As from a drive that failed the commands for these parts."""
    return {key: value for key, value in report.items() if key not in parts} | failure(4)


def with_tests(report, *tests):
    """Each test is its kind (1 short, 2 long), its status and its hour; newest first."""
    table = [
        {"type": {"value": kind}, "status": {"value": status}, "lifetime_hours": hours}
        for kind, status, hours in tests
    ]
    return report | {"ata_smart_self_test_log": {"standard": {"table": table}}}


def failure(status, message=None, **fields):
    messages = [{"string": message, "severity": "error"}] if message else []
    tool = {"version": [7, 3], "svn_revision": "5338", "exit_status": status, "messages": messages}
    return {"json_format_version": [1, 0], "smartctl": tool} | fields


ASLEEP = failure(
    3, "Device is in STANDBY mode, exit(3)", device={"name": "/dev/sda", "type": "sat"}
)
DENIED = failure(2, "Smartctl open device: /dev/sda failed: Permission denied")
DEAD = failure(2, "Smartctl open device: /dev/sda failed: INQUIRY failed")
NO_DEVICE = failure(2, "Smartctl open device: /dev/sda failed: No such device")
BLIND = failure(0, device={"name": "/dev/sda", "type": "scsi", "protocol": "SCSI"})
NO_SMART = failure(4, model_name="VIRTUAL", serial_number="V1", smart_support={"available": False})
DYING = {5: 800, 187: 90, 197: 1600, 198: 1600}
