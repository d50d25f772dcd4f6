"""What all SCSI answers share."""

import struct
from typing import NamedTuple

TEST_UNIT_READY, REQUEST_SENSE, INQUIRY = 0x00, 0x03, 0x12


class Answer(NamedTuple):
    data: bytes = b""
    sense: bytes = b""


def sense(key, code=0, qualifier=0):
    return struct.pack(">BxB4xB4xBB4x", 0x70, key, 10, code, qualifier)


ILLEGAL = Answer(sense=sense(5, 0x24))


def standard_inquiry(vendor, product, revision):
    names = f"{vendor:8.8}{product:16.16}{revision:4.4}".encode()
    return Answer(struct.pack(">2xBBB3x56s", 6, 2, 59, names))
