"""One line of `doctor`."""

from typing import NamedTuple

OK, NOTE, PROBLEM = "ok", "note", "problem"


class Check(NamedTuple):
    result: str
    part: str
    text: str
