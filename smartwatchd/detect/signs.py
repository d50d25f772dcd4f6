"""Signs that one maker's hard disks give in attributes beyond the usual four counts."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from smartwatchd.detect.features import OWN_WORD_STEPS
from smartwatchd.detect.series import Flags, Floats, Series
from smartwatchd.drives.makers import family_of
from smartwatchd.drives.reading import Sample

# The designs that the evidence is from. The makers' older and laptop disks count otherwise.
LINES = {"HGST": r"H(UH|US|MS|DN)\d", "WDC": r"W[US]H\d", "Toshiba": r"M[DGN]\d\d[A-Z]"}


def line_of(model: str) -> str:
    return next((line for line, form in LINES.items() if re.match(form, family_of(model))), "")


@dataclass(frozen=True)
class Sign:
    """A raw field above 0, or a normalised value under 100.

    `among_failed` is the share that show it on their last day. `in_service` of `surveyed` do.
    """

    line: str
    attribute: int
    field: Literal["raw", "normalized"]
    needs_damage: bool = False
    among_failed: float = 0.0
    in_service: int = 0
    surveyed: int = 0

    @property
    def column(self) -> str:
        return f"smart_{self.attribute}_{self.field}"

    def shows(self, values: Floats, damaged: Flags) -> Flags:
        """A normalised value of 0 means that it was never measured."""
        shown = values > 0 if self.field == "raw" else (values > 0) & (values < 100)
        return shown & damaged if self.needs_damage else shown


def sign_columns(sample: Sample) -> dict[str, int]:
    """A sample's attributes, under the names that recordings have for them."""
    return {
        f"smart_{attribute.id}_{field}": number
        for attribute in sample.attributes
        for field, number in (("raw", attribute.raw), ("normalized", attribute.value))
        if number is not None
    }


def signs_in(signs: Iterable[Sign], model: str, sample: Sample, *, damaged: bool) -> list[Sign]:
    """Those that one reading shows."""
    line = line_of(model)
    own = [sign for sign in signs if sign.line == line]
    columns = sign_columns(sample) if own else {}
    return [
        sign
        for sign in own
        if sign.shows(np.array([columns.get(sign.column, np.nan)]), np.array([damaged]))[0]
    ]


def sign_alarms(
    signs: Iterable[Sign], series: Series, models: Sequence[str], damaged: Flags
) -> Flags:
    """Per row: whether a sign shows, or has shown so lately that it still holds."""
    lines = {model: line_of(model) for model in set(models)}
    line, shown = np.array([lines[model] for model in models]), np.zeros(len(series), bool)
    for sign in signs:
        if sign.column in series.values and sign.line in lines.values():
            rows = series.spread(line == sign.line)
            shown |= rows & sign.shows(series.values[sign.column], damaged)
    return series.held(shown, OWN_WORD_STEPS) if shown.any() else shown
