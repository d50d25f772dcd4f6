"""A made-up SATA disk behind the kernel's SCSI translation, after ACS-3 and SAT-3."""

import struct
from dataclasses import dataclass, field

from tests.support.disks import scsi
from tests.support.disks.scsi import ILLEGAL, Answer

PASS_THROUGH = 0x85
READ_LOG, SMART, CHECK_POWER, IDENTIFY = 0x2F, 0xB0, 0xE5, 0xEC
READ_VALUES, READ_THRESHOLDS, START_TEST, READ_SMART_LOG, STATUS = 0xD0, 0xD1, 0xD4, 0xD5, 0xDA
ABORTED, UNCORRECTABLE, CRC_ERROR = 0x04, 0x40, 0x84  # in the error register
PASSED, READ_FAILURE = 0x00, 0x70  # of a self-test
SECTOR, SECTORS = 512, 7_814_037_168


@dataclass
class SataDisk:
    """`errors` holds (error register, hour) and `tests` (status, hour), oldest first."""

    serial: str = "SATA1"
    model: str = "MADEUP-4T"
    rotation: int = 7200  # 1 for an SSD
    hours: int = 20000
    attributes: dict = field(default_factory=dict)  # by id: value, threshold and raw field
    errors: list = field(default_factory=list)
    tests: list = field(default_factory=list)  # in the extended log only
    statistics: dict = field(default_factory=dict)  # by page and offset
    failing: bool = False
    standby: bool = False
    aborts_all: bool = False
    tests_started: list = field(default_factory=list)

    def answer(self, cdb):
        if cdb[0] == scsi.INQUIRY and not cdb[1] & 1:
            return scsi.standard_inquiry("ATA", self.model, "FW1")
        if cdb[0] != PASS_THROUGH:
            return ILLEGAL
        feature, count, log, page, command = cdb[4], cdb[6], cdb[8], cdb[10], cdb[14]
        if self.aborts_all:
            return _registers(error=ABORTED)
        if command == CHECK_POWER:
            return _registers(count=0x00 if self.standby else 0xFF)
        if command == IDENTIFY:
            return Answer(self._identity())
        self.standby = False
        if command == READ_LOG:
            return _read(self._extended_logs(), log, page, count)
        return self._smart(feature, log, count) if command == SMART else _registers(error=ABORTED)

    def _smart(self, feature, argument, count):
        if feature == STATUS:
            return _registers(signature=(0xF4, 0x2C) if self.failing else (0x4F, 0xC2))
        if feature == START_TEST:
            self.tests_started.append(("offline", "short", "long", "conveyance")[argument])
            return Answer()
        if feature == READ_SMART_LOG:
            logs = {1: [self._summary_errors()], 6: [_summed(b"\x01")]}
            return _read(logs, argument, 0, count)
        tables = {READ_VALUES: self._values, READ_THRESHOLDS: self._thresholds}
        return Answer(tables[feature]()) if feature in tables else _registers(error=ABORTED)

    def _identity(self):
        data = bytearray(SECTOR)
        for word, length, text in ((10, 20, self.serial), (23, 8, "FW1"), (27, 40, self.model)):
            padded = text.ljust(length).encode()
            data[2 * word : 2 * word + length] = bytes(padded[n ^ 1] for n in range(length))
        # LBA, ACS-2, SMART, 48-bit addresses, and all logs: each supported and switched on.
        words = {49: 0x0200, 80: 0x03F0, 82: 1, 83: 0x4400, 84: 0x4023, 85: 1, 86: 0x0400}
        for word, value in (words | {87: 0x4023, 217: self.rotation}).items():
            struct.pack_into("<H", data, 2 * word, value)
        struct.pack_into("<Q", data, 2 * 100, SECTORS)
        return bytes(data)

    def _rows(self):
        rows = dict.fromkeys((197, 198, 199), (100, 0, 0))
        rows |= {5: (100, 10, 0), 9: (100, 0, self.hours), 194: (100, 0, 31)} | self.attributes
        return sorted(rows.items())

    def _values(self):
        table = b"".join(
            struct.pack("<BHBB7s", number, 0x33 if limit else 0x32, value, value, _raw(raw))
            for number, (value, limit, raw) in self._rows()
        )
        every_test, has_error_log, minutes = 0x31, 1, bytes([2, 200, 5])
        return _summed(
            struct.pack("<H360s5xB2xBx3s", 16, table, every_test, has_error_log, minutes)
        )

    def _thresholds(self):
        rows = (struct.pack("BB10x", number, limit) for number, (_, limit, _) in self._rows())
        return _summed(struct.pack("<H", 16) + b"".join(rows))

    def _summary_errors(self):
        entries = b"".join(
            struct.pack("<55xB5xB5xB20xH", 0xC8, error, 0x51, hour % 65536)  # in a READ DMA
            for error, hour in self.errors[-5:]
        )
        newest, count = len(entries) // 90, len(self.errors)
        return _summed(struct.pack("<BB450sH", 1, newest, entries, count))

    def _extended_logs(self):
        errors = b"".join(
            struct.pack("<84xB6xB9xB20xH", 0x25, error, 0x51, hour % 65536)  # in a READ DMA EXT
            for error, hour in self.errors[-4:]
        )
        tests = b"".join(struct.pack("<BBH22x", 2, how, hour % 65536) for how, hour in self.tests)
        return {
            3: [_summed(struct.pack("<HH496sH", 1, len(errors) // 124, errors, len(self.errors)))],
            4: [self._statistics_page(page) for page in range(8)],
            7: [_summed(struct.pack("<HH", 1, len(self.tests)) + tests)],
        }

    def _statistics_page(self, number):
        data = bytearray(struct.pack("<HB509x", 1, number))
        pages = sorted({0, *(page for page, _ in self.statistics)})
        if number == 0:
            data[8 : 9 + len(pages)] = bytes([len(pages), *pages])
        for (page, offset), value in self.statistics.items():
            if page == number:
                struct.pack_into("<7sB", data, offset, _raw(value), 0xC0)  # supported and valid
        return bytes(data)


def _raw(number):
    return number.to_bytes(7, "little")


def _summed(start):
    """A sector, with its checksum."""
    return start.ljust(SECTOR - 1, b"\0") + bytes([-sum(start) % 256])


def _read(logs, log, page, count):
    if log == 0:
        sizes = (len(logs.get(number, ())) for number in range(1, 256))
        return Answer(struct.pack("<256H", 1, *sizes))
    if log not in logs:
        return _registers(error=ABORTED)
    return Answer(b"".join(logs[log][page : page + count]))


def _registers(error=0, count=0, signature=(0, 0)):
    """They come back as sense data."""
    key, qualifier, status = (0x0B, 0, 0x51) if error else (0x01, 0x1D, 0x50)
    descriptor = struct.pack("BBxBxB3xBxBxB", 9, 12, error, count, *signature, status)
    return Answer(sense=struct.pack("BBxB3xB", 0x72, key, qualifier, len(descriptor)) + descriptor)
