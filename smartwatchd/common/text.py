"""Text as people save it, and text from drives made safe to show."""

import codecs
import re
from collections.abc import Iterable, Sequence

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NOT_UNICODE = "is in a legacy code page, which cannot be told from others; save the file as UTF-8"
_HIGH = "[^\x00-\x7f]"
_SIGN = "[¡¢£¤¥¦§¨©ª«¬®¯±²³´µ¶¸¹º»¼½¾¿]"  # the first byte of many Chinese characters
_GARBLED = re.compile(
    f"{_SIGN}[a-z]{_HIGH}|{_SIGN}{_HIGH}|[\ufffdƒ†‡ˆ‰]|{_HIGH}{{3}}|(?<![A-Za-z]){_HIGH}{{2}}(?![A-Za-z])"
)
FORMULA_START = "[=+@\t\r-]"


def encoding_of(start: bytes) -> str:
    """The encoding of mostly-ASCII text, from its first bytes."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    head = start[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    if start.isascii():
        return "utf-8"
    # One stray byte does not make UTF-8 a Windows code page.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    wrong = text.count("\ufffd")
    return "cp1252" if 2 * wrong > len(text) - len(text.encode("ascii", "ignore")) else "utf-8"


def is_unicode(data: bytes) -> bool:
    return encoding_of(data) != "cp1252" and "\ufffd" not in decode(data)


def decode(data: bytes) -> str:
    """Bytes in any common encoding and line ending, as text with plain newlines."""
    text = data.decode(encoding_of(data), errors="replace")
    if "\r" in text:
        text = re.sub("\r+\n?", "\n", text)
    return text.lstrip("\ufeff").rstrip("\x1a")


def is_garbled(text: str) -> bool:
    """Of text that was not in Unicode: whether it is from a code page other than the Western one.

    Western words have an accented letter or two. The others come out as runs of them.
    """
    return _GARBLED.search(text) is not None


def printable(text: str, limit: int = 200) -> str:
    """One bounded line with no control characters, so it cannot forge a log line or an escape."""
    if text.isalnum() and len(text) <= limit:
        return text
    line = " ".join(text[: limit * 4].split())[:limit]
    return line if line.isprintable() else "".join(c if c.isprintable() else "?" for c in line)


def first_few(names: Sequence[str], most: int) -> str:
    """Such as `a, b and 7 more`."""
    named, more = ", ".join(names[:most]), len(names) - most
    return f"{named} and {more:,} more" if more > 0 else named


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """What a slip of the pen may have meant."""
    import difflib  # a daemon with a sound config never needs it

    return next(iter(difflib.get_close_matches(word, known, n=1, cutoff=likeness)), None)


def spreadsheet_safe(text: str) -> str:
    """Quote text that a spreadsheet would run as a formula."""
    return "'" + text if re.match(FORMULA_START, text) else text
