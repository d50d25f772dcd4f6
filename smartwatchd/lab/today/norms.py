"""Sum the survey and the totals up by model and by maker. Small groups are left out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from smartwatchd.detect.flash import DOUBTFUL_IF_GUESSED
from smartwatchd.detect.norms import STEPS, Norms, maker_key, model_key
from smartwatchd.drives.makers import maker_of
from smartwatchd.drives.reading import Kind
from smartwatchd.lab.data.survey import SurveyedDrive
from smartwatchd.lab.data.totals import Total, summed

_CREDIT = (
    "Counts: linuxhw/EnterpriseDrive, by the Linux Hardware Project (CC BY 4.0). "
    "Failures: Backblaze Drive Stats."
)
_FEWEST_DRIVES, _FEWEST_DAYS = 50, 100_000


def _keys(model: str, kind: Kind, *, for_maker: bool = True) -> Iterator[str]:
    yield model_key(model, kind)
    if for_maker and maker_of(model):
        yield maker_key(model, kind)


def build_norms(drives: Sequence[SurveyedDrive], totals: Sequence[Total]) -> Norms:
    seen: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for drive in drives:
        is_guessed = drive.names_guessed and drive.kind != Kind.HDD
        for key in _keys(drive.model, drive.kind):
            for counter, count in drive.visits[-1].counts.items():
                if not (is_guessed and counter in DOUBTFUL_IF_GUESSED):
                    seen[key, counter].append(count)
    counts: defaultdict[str, dict[str, tuple[int, ...]]] = defaultdict(dict)
    for (key, counter), values in sorted(seen.items()):
        if len(values) >= _FEWEST_DRIVES:
            reaching = (len([value for value in values if value >= step]) for step in STEPS)
            counts[key][counter] = (len(values), *reaching)
    records = summed(
        (key, total)
        for total in totals
        for key in _keys(total.model, total.kind, for_maker=total.is_current)
    )
    failures = {key: record for key, record in sorted(records.items()) if record[1] >= _FEWEST_DAYS}
    return Norms(_CREDIT, dict(counts), failures)
