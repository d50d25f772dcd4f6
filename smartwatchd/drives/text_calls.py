"""Find where one drive ends and the next begins, in the text of many smartctl calls."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from smartwatchd.drives.text_layout import FAILURE_MESSAGE

BANNER = re.compile(r"smartctl (?:version |pre-)?\d+\.\d+ (?:\d{4}-|\[)")

_MAX_CALLS = 20_000
# One drive's text has each of these once. `lost` is all that is left of a call.
_LANDMARK = re.compile(
    r"^[> \t|]*(?:(?P<identity>=+ START OF INFORMATION SECTION)"
    r"|(?P<model>(?:Device Model|Model Number|Product):)|(?P<serial>Serial [Nn]umber:)"
    r"|(?P<verdict>SMART overall-health self|SMART Health Status:)"
    r"|(?P<counters>ID# +ATTRIBUTE_NAME|Critical Warning:|Elements in grown)"
    r"|(?P<lost>Smartctl open device|Device is in .+ mode, exit"
    r"|/dev/\S+ (?:Unknown USB|Unable to detect)))"
    r"|(?P<json>Smartctl: Exception|json_format_version(?!\[))",
    re.M,
)
_STAND_ALONE = frozenset(("lost", "json"))
_DEVICE = re.compile(r"/dev/[\w/:.-]*\w|\b[a-z]+,\d+")


@dataclass(frozen=True)
class _Part:
    """`device` is what the prompt or heading above it names."""

    text: str
    marks: frozenset[str]
    device: frozenset[str] = frozenset()

    @property
    def has_failed(self) -> bool:
        return bool(self.marks & _STAND_ALONE or FAILURE_MESSAGE.search(self.text))

    @property
    def has_data(self) -> bool:
        return "START OF" in self.text or bool(self.marks)

    def goes_on_in(self, other: "_Part") -> bool:
        if self.has_failed or other.has_failed or not (self.marks and other.has_data):
            return False
        named_apart = self.device and other.device and self.device != other.device
        return self.marks.isdisjoint(other.marks) and not named_apart


def drive_texts(text: str) -> Iterator[str]:
    """Calls that ask for different parts, as `-i` and then `-A`, are about one drive.

    That is not so after a loop that asked each drive for one part.
    """
    held, in_loop = None, False
    for part in _parts(text):
        if held and not in_loop and held.goes_on_in(part):
            held = _Part(held.text + part.text, held.marks | part.marks, held.device or part.device)
        elif part.has_failed or part.has_data or BANNER.search(part.text):
            if held:
                yield held.text
                in_loop = "counters" not in held.marks and bool(held.marks & part.marks)
            held = part
    if held:
        yield held.text


def _parts(text: str) -> Iterator[_Part]:
    """Each call's output. Where banners were left out, a repeated landmark parts them."""
    banners, device = islice(BANNER.finditer(text), _MAX_CALLS), frozenset[str]()
    for begin, end in pairwise([0, *(banner.start() for banner in banners), len(text)]):
        call, start, marks = text[begin:end], 0, frozenset[str]()
        for landmark in _LANDMARK.finditer(call):
            mark = str(landmark.lastgroup)
            if mark in marks or (marks and _STAND_ALONE & {mark, *marks}):
                yield _Part(call[start : landmark.start()], marks, device)
                start, marks, device = landmark.start(), frozenset(), frozenset()
            marks |= {mark}
        yield _Part(call[start:], marks, device)
        prompt = call.rstrip().rpartition("\n")[2]
        device = frozenset(_DEVICE.findall(prompt) if "/dev/" in prompt else ())
