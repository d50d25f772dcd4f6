"""A made-up SAS hard disk, after SPC-4 and SBC-3."""

import struct
from dataclasses import dataclass, field

from tests.support.disks import scsi
from tests.support.disks.scsi import ILLEGAL, Answer, sense

MODE_SENSE, SEND_DIAGNOSTIC, READ_CAPACITY, LOG_SENSE = 0x1A, 0x1D, 0x25, 0x4D
READ_CAPACITY_16, READ_DEFECTS = 0x9E, 0xB7
NOT_READY, BLOCKS, CELSIUS = 2, 1_172_123_568, 33


@dataclass
class SasDisk:
    serial: str = "SAS1"
    vendor: str = "MADEUP"
    product: str = "SAS600"
    hours: int = 9000
    grown_defects: int = 0
    pending_defects: int = 0
    uncorrected_reads: int = 0
    exception: tuple = (0, 0)  # the sense code of its health verdict
    not_ready: tuple | None = None  # the sense code with which it refuses to work
    failed_test_at: int | None = None
    tests_started: list = field(default_factory=list)

    def answer(self, cdb):
        handlers = {
            scsi.TEST_UNIT_READY: lambda _: Answer(sense=self._refusal()),
            scsi.REQUEST_SENSE: lambda _: Answer(self._refusal() or sense(0)),
            scsi.INQUIRY: self._inquiry,
            MODE_SENSE: self._mode_page,
            SEND_DIAGNOSTIC: self._start_test,
            READ_CAPACITY: lambda _: Answer(struct.pack(">II", BLOCKS - 1, 512)),
            READ_CAPACITY_16: lambda _: Answer(struct.pack(">QI20x", BLOCKS - 1, 512)),
            LOG_SENSE: self._log_page,
            READ_DEFECTS: lambda _: Answer(struct.pack(">xB2xI", 0x0C, 8 * self.grown_defects)),
        }
        return handlers[cdb[0]](cdb) if cdb[0] in handlers else ILLEGAL

    def _refusal(self):
        return sense(NOT_READY, *self.not_ready) if self.not_ready else b""

    def _inquiry(self, cdb):
        if not cdb[1] & 1:
            return scsi.standard_inquiry(self.vendor, self.product, "E001")
        pages = {0x80: self.serial.encode(), 0xB1: struct.pack(">H58x", 10000)}
        body = bytes([0, *pages]) if cdb[2] == 0 else pages.get(cdb[2])
        return Answer(struct.pack(">xBH", cdb[2], len(body)) + body) if body else ILLEGAL

    def _mode_page(self, cdb):
        """Only the one that says that SMART is on."""
        is_exceptions_page = cdb[2] & 0x3F == 0x1C
        page = struct.pack(">B3x4B8x", 15, 0x1C, 10, 0x10, 6)
        return Answer(page) if is_exceptions_page else ILLEGAL

    def _start_test(self, cdb):
        self.tests_started.append({0: "default", 1: "short", 2: "long"}[cdb[1] >> 5])
        return Answer()

    def _log_page(self, cdb):
        page, subpage, logs = cdb[2] & 0x3F, cdb[3], self._logs()
        if (page, subpage) == (0, 0):
            body = bytes([0, *(number for number, sub in logs if not sub)])
        elif (page, subpage) == (0, 0xFF):
            body = bytes([0, 0, 0, 0xFF, *(number for key in logs for number in key)])
        elif parameters := logs.get((page, subpage)):
            body = b"".join(struct.pack(">HxB", n, len(v)) + v for n, v in enumerate(parameters))
        else:
            return ILLEGAL
        return Answer(
            struct.pack(">BBH", page | (0x40 if subpage else 0), subpage, len(body)) + body
        )

    def _logs(self):
        """The parameters of each log, by page and subpage."""
        pending = [struct.pack(">IQ", self.hours, 1000 + n) for n in range(self.pending_defects)]
        tests = [bytes(16)] * 20
        if self.failed_test_at:
            tests[0] = struct.pack(">BxH12x", 0x47, self.failed_test_at)  # a long one, in a segment
        return {
            (0x02, 0): _error_counts(0),
            (0x03, 0): _error_counts(self.uncorrected_reads),
            (0x0D, 0): [bytes([0, CELSIUS]), bytes([0, 60])],
            (0x10, 0): tests,
            (0x15, 0): [struct.pack(">I8x", self.hours * 60)],
            (0x15, 1): [struct.pack(">I", self.pending_defects), *pending],
            (0x2F, 0): [bytes([*self.exception, CELSIUS, 60])],
        }


def _error_counts(uncorrected):
    return [struct.pack(">Q", count) for count in (0, 0, 0, 0, 0, 10**12, uncorrected)]
