"""Train the recurrent network over whole lives. JAX differentiates the daemon's own `step`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.features import DAMAGE
from smartwatchd.detect.recurrent import HEALTHY, LEVEL_DAYS, Network, forget, raw_inputs, step
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.lab.data.batch import Batch, join_batches
from smartwatchd.lab.outcomes import allowed_alarms, healthy_years, limit_for, peak, per_drive

Weights = dict[str, Any]

STEPS = 400
BUDGET = 2.0  # false alarms per 100 drive-years at levels 1 to 5, before voting
_UNITS = 12
_DRIVES_PER_STEP = 128
_LEARNING_RATE, _WEIGHT_DECAY = 0.02, 0.02
_FAILED_DRAWS = 4.0  # a failed drive is drawn this many times as often, and weighs that much less
_KEEP_ONE_IN = 23  # a prime, so that the choice does not follow the folds
_DAY_WEIGHT, _LEVEL_WEIGHT, _MIGRATION_WEIGHT = 0.5, 0.5, 0.5
_LEAST_LIMIT = 0.1
_ENOUGH_FAILURES = 5


@dataclass(frozen=True)
class Lives:
    """Drives to learn from. Each stands for `weight` drives: most never count anything."""

    batch: Batch
    weight: Floats

    @classmethod
    def of(cls, batches: Iterable[Batch]) -> "Lives":
        kept, weights = [], []
        for batch in batches:
            counted = np.any([batch.series.column(name) > 0 for name in DAMAGE], axis=0)
            rare = batch.failed | (per_drive(batch, counted) > 0)
            keep = batch.hard_disk & (rare | (batch.folds(_KEEP_ONE_IN) == 0))
            if keep.any():
                kept.append(batch.only(keep))
                weights.append(np.where(rare, 1.0, _KEEP_ONE_IN)[keep])
        if not kept:
            raise SmartwatchError("the data has no damaged or failed hard disks to train on")
        return cls(join_batches(kept), np.concatenate(weights))

    def only(self, drives: Flags) -> "Lives":
        return Lives(self.batch.only(drives), self.weight[drives])

    @property
    def years(self) -> float:
        return float(healthy_years(self.batch) @ self.weight)


class Lesson(NamedTuple):
    """Some lives, padded to one length: days by drives. Only `inputs` reaches the network."""

    inputs: Any
    judged: Any  # the day counts in the yardstick: in time, or healthy
    known: Any  # moving data on this day counts towards MR or MMR
    level: Any  # from 0
    failed: Any  # per drive
    weight: Any  # per drive


def unroll(weights: Weights, inputs: Any) -> tuple[Any, Any]:
    """For each day and drive, the levels' log-probabilities and the share moved so far."""

    def day(memory: Any, today: Any) -> tuple[Any, Any]:
        memory, log_output = step(weights, memory, today, jnp)
        return memory, (log_output, memory.moved[:, 0])

    start = forget(inputs.shape[1], weights["hidden"].shape[1], jnp)
    log_output, moved = jax.lax.scan(day, start, inputs)[1]
    return log_output, moved


def _loss(weights: Weights, lesson: Lesson, modified: Any) -> Any:
    """Chiefly each drive's worst day, because one false alarm is all it takes."""
    log_output, moved = unroll(weights, lesson.inputs)
    log_failing = jax.nn.logsumexp(log_output[..., :-1], axis=-1)
    odds = log_failing - log_output[..., -1]
    days = jnp.where(lesson.judged, 1 / jnp.maximum(lesson.judged.sum(axis=0), 1), 0)
    worst = jnp.where(lesson.judged, odds, -30).max(axis=0)
    own = jnp.take_along_axis(log_output, lesson.level[..., None], axis=-1)[..., 0]
    migrated = jnp.where(lesson.known, moved, 0).max(axis=0)
    loss = (
        optax.sigmoid_binary_cross_entropy(worst, lesson.failed)
        + _DAY_WEIGHT * (days * optax.sigmoid_binary_cross_entropy(odds, lesson.failed)).sum(axis=0)
        + _LEVEL_WEIGHT * lesson.failed * (days * (log_failing - own)).sum(axis=0)
        + _MIGRATION_WEIGHT * modified * (lesson.failed - migrated) ** 2
    )
    return (loss * lesson.weight).mean()


_OPTIMISER = optax.chain(
    optax.clip_by_global_norm(1.0), optax.scale_by_adam(), optax.add_decayed_weights(_WEIGHT_DECAY)
)


@jax.jit
def _learn(weights: Weights, state: Any, lesson: Lesson, rate: Any, modified: Any) -> Any:
    gradient = jax.grad(_loss)(weights, lesson, modified)
    gradient["hidden"] = gradient["hidden"].at[_FEEDBACK].multiply(modified)
    change, state = _OPTIMISER.update(gradient, state, weights)
    return jax.tree.map(lambda weight, by: weight - rate * by, weights, change), state


# The rows of the hidden weights that take the last output and the share moved.
_FEEDBACK = slice(-HEALTHY - 2, -1)


def _first_weights(inputs: int, random: np.random.Generator) -> Weights:
    """Units start as slowly fading sums of the inputs, and every drive as healthy."""
    hidden = np.zeros((inputs + _UNITS + HEALTHY + 2, _UNITS))
    hidden[:inputs] = random.normal(0, 0.4, (inputs, _UNITS))
    hidden[inputs : inputs + _UNITS] = np.diag(np.linspace(0, 0.8, _UNITS))
    output = random.normal(0, 0.1, (_UNITS + 1, HEALTHY))
    output[-1, -1] = 5
    return {"hidden": jnp.asarray(hidden), "output": jnp.asarray(output)}


def _lessons(lives: Lives, inputs: Floats, random: np.random.Generator) -> Iterator[Lesson]:
    batch, starts = lives.batch, lives.batch.series.starts
    lengths = np.diff(starts, append=len(inputs))
    age = np.arange(-(-lengths.max() // 32) * 32)[:, None]  # few lengths, so few compilations
    judged, known = batch.healthy | batch.in_time, batch.has_outcome
    level = np.searchsorted(LEVEL_DAYS, batch.days_left).astype(np.int32)
    draws = np.where(batch.failed, _FAILED_DRAWS, 1.0)
    draws[per_drive(batch, judged) == 0] = 0
    inputs, failed = inputs.astype(np.float32), batch.failed.astype(np.float32)
    while True:
        drives: Ints = random.choice(len(draws), _DRIVES_PER_STEP, p=draws / draws.sum())
        alive = age < lengths[drives]
        rows = starts[drives] + np.where(alive, age, 0)
        yield Lesson(
            inputs[rows],
            judged[rows] & alive,
            known[rows] & alive,
            level[rows],
            failed[drives],
            lives.weight[drives] / draws[drives],
        )


def fit_network(
    lives: Lives,
    raw: Floats | None = None,
    *,
    modified: bool = True,
    steps: int = STEPS,
    done: Callable[[], None] = lambda: None,
) -> Network:
    """`raw` has a row of inputs, none negative, for each row of `lives`; by default the daemon's.

    The plain network sees neither its last output nor the share moved, and has no migration loss.
    """
    batch, random = lives.batch, np.random.default_rng(0)
    raw = raw_inputs(batch.series) if raw is None else raw
    _require_examples(batch, raw)
    scale = np.divide(1, raw.max(axis=0), out=np.zeros(raw.shape[1]), where=raw.any(axis=0))
    weights = _first_weights(raw.shape[1], random)
    state, learn = _OPTIMISER.init(weights), partial(_learn, modified=float(modified))
    rates = _LEARNING_RATE * (1 + np.cos(np.linspace(0, np.pi, steps, endpoint=False))) / 2
    for rate, lesson in zip(rates, _lessons(lives, raw * scale, random), strict=False):
        weights, state = learn(weights, state, lesson, rate)
        done()
    hidden, output = (
        tuple(map(tuple, np.array(weights[name], float).round(6).tolist()))
        for name in ("hidden", "output")
    )
    network = Network(tuple(scale.tolist()), hidden, output, _LEAST_LIMIT)
    return replace(network, limit=_limit(network, lives, raw))


def _require_examples(batch: Batch, raw: Floats) -> None:
    failures = np.count_nonzero(per_drive(batch, batch.in_time & raw.any(axis=1)))
    if failures < _ENOUGH_FAILURES:
        raise SmartwatchError(
            f"{failures} failures showed damage in time, and a network takes {_ENOUGH_FAILURES}"
        )
    if not batch.healthy.any():
        raise SmartwatchError("no healthy drive is seen for over 30 days: nothing to compare with")


def _limit(network: Network, lives: Lives, raw: Floats) -> float:
    batch = lives.batch
    score = network.health(network.outputs(network.scaled(raw), batch.series.starts)).score
    peaks = np.repeat(peak(batch, score, batch.healthy), lives.weight.astype(int))
    return max(limit_for(peaks, allowed_alarms(BUDGET, lives.years)), _LEAST_LIMIT)


def describe(lives: Lives, source: str, modified: bool) -> dict[str, Any]:
    """What a network file says about its training."""
    return {
        "data": source,
        "form": "modified" if modified else "plain",
        "failures": int(lives.batch.failed.sum()),
        "false_alarm_budget": BUDGET,
    }
