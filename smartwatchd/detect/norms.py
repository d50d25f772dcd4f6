"""Is this normal? A drive beside others of its model, or else of its maker. Aggregates only."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources

from smartwatchd.common.plain import from_plain
from smartwatchd.detect.flash import DOUBTFUL_IF_GUESSED
from smartwatchd.detect.rules.counts import words_for
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.makers import family_of, flash_model_of, maker_of
from smartwatchd.drives.reading import Kind, Reading

STEPS = (1, 10, 100, 1000)
_KIND_WORDS = {Kind.HDD: "hard disks", Kind.SSD: "SATA SSDs", Kind.NVME: "NVMe drives"}


@dataclass(frozen=True)
class Norms:
    """Both are by `model_key` or `maker_key`, and hold only groups that are large enough.

    `counts` has, per counter, the drives that report it and then those that reach each of STEPS.
    `failures` has the failures and the drive-days.
    """

    credit: str
    counts: Mapping[str, Mapping[str, tuple[int, ...]]]
    failures: Mapping[str, tuple[int, ...]]


@dataclass(frozen=True)
class CountNorm:
    """`among` is "model" or "maker". `share_with_as_many` have `as_many` or more."""

    counter: str
    count: int
    among: str
    drives: int
    share_with_any: float
    as_many: int
    share_with_as_many: float
    text: str


@dataclass(frozen=True)
class FailureRate:
    among: str
    yearly: float
    failures: int
    drive_years: int
    text: str


def model_key(model: str, kind: Kind) -> str:
    return f"{kind} model {family_of(model) if kind == Kind.HDD else flash_model_of(model)}"


def maker_key(model: str, kind: Kind) -> str:
    return f"{kind} maker {maker_of(model)}"


@cache
def shipped_norms() -> Norms:
    text = resources.files(__package__).joinpath("norms.json").read_text()
    return from_plain(Norms, json.loads(text))


def _groups(reading: Reading) -> Iterator[tuple[str, str, str]]:
    """The closest first: what it is, its key, and its drives in words. No source has SAS drives."""
    model, kind = reading.model or "", reading.kind
    if kind in _KIND_WORDS and reading.protocol != "SCSI":
        yield "model", model_key(model, kind), "drives of this model"
        yield "maker", maker_key(model, kind), f"{maker_of(model)} {_KIND_WORDS[kind]}"


def count_norms(reading: Reading) -> list[CountNorm]:
    """For each count of the drive that is above zero, and is known to be a count."""
    counts = all_counts(reading, reading.sample)
    if reading.names_guessed and reading.kind != Kind.HDD:
        counts = {name: n for name, n in counts.items() if name not in DOUBTFUL_IF_GUESSED}
    found = (_count_norm(reading, counter, count) for counter, count in counts.items() if count)
    return [norm for norm in found if norm]


def _count_norm(reading: Reading, counter: str, count: int) -> CountNorm | None:
    for among, key, others in _groups(reading):
        if tally := shipped_norms().counts.get(key, {}).get(counter):
            drives, *reaching = tally
            step, as_many = [
                pair for pair in zip(STEPS, reaching, strict=True) if pair[0] <= count
            ][-1]
            text = (
                f"{words_for(counter, reading)}: {_share(reaching[0], drives)} of the {drives:,} "
                f"{others} in the survey have any"
            )
            if step > 1 and reaching[0]:
                text += f", and {_share(as_many, drives)} have {step:,} or more"
            shares = reaching[0] / drives, step, as_many / drives
            return CountNorm(counter, count, among, drives, *shares, text)
    return None


def _share(some: int, drives: int) -> str:
    if not some:
        return "none"
    return "under 1%" if some < drives / 100 else f"{some / drives:.0%}"


def failure_rate(reading: Reading) -> FailureRate | None:
    for among, key, others in _groups(reading):
        if record := shipped_norms().failures.get(key):
            failures, years = record[0], record[1] / 365.25
            text = (
                f"at Backblaze, {failures / years:.1%} of {others} fail a year "
                f"({failures:,} in {years:,.0f} drive-years)"
            )
            return FailureRate(among, failures / years, failures, round(years), text)
    return None
