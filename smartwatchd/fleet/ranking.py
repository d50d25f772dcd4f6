"""Rank each day's drives against others of their model, in two passes over the batches.

The first pass keeps only the damaged rows, so memory does not grow with the healthy ones.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from smartwatchd.common.text import first_few, printable
from smartwatchd.detect.series import Floats, Ints
from smartwatchd.fleet.evidence import Evidence
from smartwatchd.fleet.forest import Group, Scorer, forest_scores, standings
from smartwatchd.fleet.labels import FAILURE, WARNING, smallest_group
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.parallel import map_batches

Batches = Callable[[], Iterable[Batch]]  # gives the same batches each time

_GROUPS_IN_A_TASK = 4
_WORTH_PROCESSES = 50  # groups; each process takes a second or two to start
_DAYS = 1 << 32  # a group's key is its model's number times this, plus its day
_MODELS_NAMED = 5


@dataclass(frozen=True)
class Ranked:
    """Per row of a batch. No damage scores 0, and what could not be ranked NaN."""

    batch: Batch
    evidence: Evidence
    score: Floats
    standing: Floats  # infinite for a row that no contamination setting flags


class Census:
    """Every group's size, and its damaged rows in the order of the batches."""

    def __init__(self, batches: Batches) -> None:
        self._batches = batches
        self._models: dict[str, int] = {}
        self.sizes: Counter[int] = Counter()
        self.last_day = -_DAYS
        keys, rows = [], []
        for batch in batches():
            evidence, key = Evidence.of(batch), self._keys(batch)
            found, counts = np.unique(key[evidence.ranked], return_counts=True)
            self.sizes.update(dict(zip(found.tolist(), counts.tolist(), strict=True)))
            self.last_day = max(self.last_day, int(batch.series.step.max()))
            keys.append(key[evidence.damaged])
            rows.append(evidence.values[evidence.damaged])
        self._key, self._rows = np.concatenate(keys), np.concatenate(rows)

    def _keys(self, batch: Batch) -> Ints:
        numbers = [self._models.setdefault(model, len(self._models)) for model in batch.models]
        return np.asarray(batch.series.spread(np.array(numbers)) * _DAYS + batch.series.step)

    def _sizes_on(self, day: int | None) -> dict[int, int]:
        return {key: size for key, size in self.sizes.items() if day in (None, key % _DAYS)}

    def rank(
        self, data: Data, scorer: Scorer = forest_scores, day: int | None = None
    ) -> Iterator[Ranked]:
        """With `day`, other days are left unranked."""
        least = smallest_group(WARNING)
        large = [key for key, size in self._sizes_on(day).items() if size >= least]
        scores, places = self._score(large, scorer, data)
        start = 0
        for batch in self._batches():
            evidence = Evidence.of(batch)
            score = np.where(evidence.ranked & np.isin(self._keys(batch), large), 0.0, np.nan)
            standing = np.full(len(score), np.inf)
            own = slice(start, start := start + int(evidence.damaged.sum()))
            score[evidence.damaged], standing[evidence.damaged] = scores[own], places[own]
            yield Ranked(batch, evidence, score, standing)

    def _score(self, keys: Sequence[int], scorer: Scorer, data: Data) -> tuple[Floats, Floats]:
        """Each damaged row's score and standing."""
        order = np.argsort(self._key, kind="stable")
        starts, ends = (np.searchsorted(self._key[order], keys, side) for side in ("left", "right"))
        members = [(k, order[a:b]) for k, a, b in zip(keys, starts, ends, strict=True) if a < b]
        steps = range(0, len(members), _GROUPS_IN_A_TASK)
        tasks = (
            [(self._rows[rows], self.sizes[key]) for key, rows in members[i : i + steps.step]]
            for i in steps
        )
        many = len(members) >= _WORTH_PROCESSES
        results = map_batches(partial(_score_groups, scorer), tasks, data.cluster, processes=many)
        score, standing = np.full(len(order), np.nan), np.full(len(order), np.inf)
        with data.progress.task("Ranking each day and model", len(members)) as done:
            each = (scores for task in results for scores in task)
            for (key, rows), scores in zip(members, each, strict=True):
                score[rows], standing[rows] = scores, standings(scores, self.sizes[key])
                done()
        return score, standing

    def largest_group(self) -> Group:
        [(key, size)] = self.sizes.most_common(1)
        return Group.of(self._rows[self._key == key], size)[0]

    def limits(self, day: int | None = None) -> list[str]:
        """Which models have too few drives for a ranking, or for the Failure label."""
        sizes, names = self._sizes_on(day), list(self._models)
        if not sizes:
            return ["nothing to rank: no hard disk has a count for attribute 5, 187 or 197"]
        ranking, failure = smallest_group(WARNING), smallest_group(FAILURE)
        limits = {
            f"too small to rank (under {ranking} drives of a model)": range(ranking),
            f"too small for the Failure label (under {failure:,})": range(ranking, failure),
        }
        when = " on some or all days" if day is None else ""
        return [
            f"{limit}{when}: {_listed(models)}"
            for limit, span in limits.items()
            if (models := {names[key // _DAYS] for key, size in sizes.items() if size in span})
        ]


def _score_groups(scorer: Scorer, groups: Sequence[tuple[Floats, int]]) -> list[Floats]:
    distinct = (Group.of(damaged, size) for damaged, size in groups)
    return [scorer(group)[where] for group, where in distinct]


def _listed(models: set[str]) -> str:
    names = [printable(model, 40) or "unnamed model" for model in sorted(models)]
    return first_few(names, _MODELS_NAMED)
