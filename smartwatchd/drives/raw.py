"""Which ATA attributes are counters, and how their packed raw fields decode."""

import re
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

COUNTER_IDS = {
    "reallocated": 5,
    "pending": 197,
    "offline_uncorrectable": 198,
    "reported_uncorrectable": 187,
    "command_timeouts": 188,
    "crc_errors": 199,
}
ATTRIBUTE_FLAGS = (  # from the lowest bit, as smartctl's JSON names them
    "prefailure", "updated_online", "performance", "error_rate", "event_count", "auto_keep",
)  # fmt: skip
_WORD = 1 << 16

Raw = TypeVar("Raw", int, NDArray[np.float64])


def unpack_count(attribute: int, raw: Raw) -> Raw:
    """The count in a bare raw field. Serves single readings and whole recorded columns alike.

    188 holds three 16-bit words, the total lowest. In the others a value past 32 bits can only
    be packing, while a smaller one, however large, is a count.
    """
    packed = raw >= (_WORD if attribute == 188 else 1 << 32)
    if isinstance(raw, np.ndarray):
        return np.where(packed, raw % _WORD, raw)
    return raw % _WORD if packed else raw


def decode_raw(attribute: int, raw: int, text: str) -> int:
    """What a raw field means, given smartctl's rendering of it in `text`."""
    if attribute in (190, 194):
        return raw & 0xFF
    if text and (shown := re.match(r"(\d{1,20})(?: \(|h\+|/\d)", text)):
        return int(shown[1])
    if attribute in COUNTER_IDS.values():
        return unpack_count(attribute, raw)
    return raw & 0xFFFFFFFF if attribute in (9, 240) else raw


def shown_number(text: str | None) -> int | None:
    """The number that smartctl's rendering of a field starts with."""
    if text and re.fullmatch("0x[0-9a-f]{1,16}", text):
        return int(text, 16)
    found = re.match(r"-?[0-9]{1,39}", text or "")
    return int(found[0]) if found else None
