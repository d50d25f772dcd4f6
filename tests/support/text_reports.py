"""Made-up reports in smartctl's text layouts."""

_BANNER = "smartctl 6.6 2017-11-05\n(banner)\n\n=== START OF INFORMATION SECTION ===\n"
_ATA = f"""{_BANNER}Device Model:     TESTDISK-4T
Serial Number:    Z1
User Capacity:    4,000,787,030,016 bytes [4.00 TB]
Rotation Rate:    7200 rpm

SMART overall-health self-assessment test result: PASSED

Vendor Specific SMART Attributes with Thresholds:
"""
_ROWS = (
    (5, "Reallocated_Sector_Ct", "8 (0 2)"),
    (9, "Power_On_Hours", "20000h+35m+00.858s"),
    (187, "Reported_Uncorrect", "5"),
    (188, "Command_Timeout", "3 0 4"),
    (194, "Temperature_Celsius", "31 (Min/Max 20/45)"),
    (197, "Current_Pending_Sector", "24"),
    (198, "Offline_Uncorrectable", "0x000000000018"),
    (199, "UDMA_CRC_Error_Count", "0"),
)
ATA_CLASSIC = _ATA + "".join(
    f"{number:3} {name:23} 0x0032   100   100   000    Old_age   Always       -       {raw}\n"
    for number, name, raw in _ROWS
)
ATA_BRIEF = _ATA + "".join(
    f"{number:3} {name:23} -O--CK   100   100   ---    -    {raw}\n" for number, name, raw in _ROWS
)
NVME = f"""{_BANNER}Model Number:                       TESTNVME
Serial Number:                      N1
Total NVM Capacity:                 4,000,787,030,016 [4.00 TB]

SMART overall-health self-assessment test result: PASSED

SMART/Health Information (NVMe Log 0x02)
Critical Warning:                   0x00
Temperature:                        31 Celsius
Available Spare:                    100%
Available Spare Threshold:          10%
Percentage Used:                    85%
Data Units Read:                    2,000,000 [1.02 TB]
Power On Hours:                     500
Media and Data Integrity Errors:    1,200
"""
SAS = f"""{_BANNER}Vendor:               TEST
Product:              SAS600
User Capacity:        4,000,787,030,016 bytes [4.00 TB]
Rotation Rate:        10000 rpm
Serial number:        A1

SMART Health Status: OK
Current Drive Temperature:     31 C
Accumulated power on time, hours:minutes 9000:49
Elements in grown defect list: 260

Error counter log:
read:   1410362924        0         0  1410362924          0          3.641           1
write:           0        0         0           0          0          2.000           0
"""
