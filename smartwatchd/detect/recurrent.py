"""Health levels and migration speeds from a recurrent network (Liu 2019), scored with NumPy."""

import json
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from importlib import resources
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.plain import PlainDataError, from_plain
from smartwatchd.common.text import decode
from smartwatchd.detect.features import DAMAGE, RECENT_DAYS, Features
from smartwatchd.detect.series import Flags, Floats, Ints, Series

FORMAT = 1
# Level n means failure within this many days; level 6 means healthy.
LEVEL_DAYS = (3, 7, 14, 21, 30)
HEALTHY = len(LEVEL_DAYS) + 1
# The share of the drive to migrate per day, at levels 1 to 6.
SPEEDS = np.array([1, 1 / 3, 1 / 7, 1 / 14, 1 / 21, 0])
VOTERS = 7
# Part of the file format: stored weights expect exactly these inputs.
_COUNTERS = ("reallocated", "pending", "reported_uncorrectable")
INPUTS = 3 * len(_COUNTERS)
# Between these probabilities of failing, the network's own count of data moved fades in. Without
# a floor, a sound drive would creep to "all moved" over more years than any training life has.
_MOVING = (0.1, 0.3)

Matrix = tuple[tuple[float, ...], ...]


def raw_inputs(series: Series) -> Floats:
    """Logarithms of each counter, of its 30-day growth, and of its rise since the last sample."""
    features = Features(series)
    counts = [features.joined_count(name) for name in _COUNTERS]
    growths = [features.growth(name, RECENT_DAYS) for name in _COUNTERS]
    rises = [features.increment(name) for name in _COUNTERS]
    return np.log1p(np.column_stack(counts + growths + rises))


def speeds_of(levels: Ints) -> Floats:
    return np.asarray(SPEEDS[levels - 1])


def majority(series: Series, votes: Flags, voters: int) -> Flags:
    """True where more than half of the last `voters` days voted for failure."""
    return series.window_sum(votes, voters) > voters / 2


def alarms_of(series: Series, levels: Ints) -> Flags:
    return majority(series, levels < HEALTHY, VOTERS)


class Memory(NamedTuple):
    """What the network carries from one day to the next; a row per drive."""

    hidden: Any
    output: Any
    moved: Any


def forget(drives: int, hidden: int, xp: ModuleType = np) -> Memory:
    return Memory(xp.zeros((drives, hidden)), xp.zeros((drives, HEALTHY)), xp.zeros((drives, 1)))


def step(
    weights: dict[str, Any], memory: Memory, inputs: Any, xp: ModuleType = np
) -> tuple[Memory, Any]:
    """One day: the new memory and the log-probabilities of the levels. Training passes JAX as `xp`.

    The paper feeds back MR or MMR, chosen by the drive's true label, which leaks that label. Here
    the feedback is the share of data moved so far, which is the same number without the name.
    """
    seen = xp.concatenate([inputs, *memory, xp.ones_like(memory.moved)], axis=1)
    hidden = xp.tanh(seen @ weights["hidden"])
    logits = hidden @ weights["output"][:-1] + weights["output"][-1]
    logits = logits - logits.max(axis=1, keepdims=True)
    log_output = logits - xp.log(xp.exp(logits).sum(axis=1, keepdims=True))
    output = xp.exp(log_output)
    moving = xp.clip((1 - output[:, -1] - _MOVING[0]) / (_MOVING[1] - _MOVING[0]), 0, 1)
    moved = xp.minimum(memory.moved + (moving * (output @ SPEEDS))[:, None], 1)
    return Memory(hidden, output, moved), log_output


class Health(NamedTuple):
    """Per row. `score` is the output for levels 1 to 5: it ranks, but is not calibrated."""

    score: Floats
    level: NDArray[np.int8]


@dataclass(frozen=True)
class Network:
    """A drive is healthy unless its probability of failing is above `limit`.

    The plain network has zeros where the modified one weighs its last output and the share moved.
    """

    input_scale: tuple[float, ...]
    hidden: Matrix
    output: Matrix
    limit: float

    @cached_property
    def weights(self) -> dict[str, Floats]:
        return {"hidden": np.array(self.hidden), "output": np.array(self.output)}

    def inputs(self, series: Series) -> Floats:
        return self.scaled(raw_inputs(series))

    def scaled(self, raw: Floats) -> Floats:
        return np.asarray(np.minimum(raw * self.input_scale, 1.0))

    def start(self, drives: int = 1) -> Memory:
        return forget(drives, len(self.output) - 1)

    def health(self, output: Floats) -> Health:
        """The level is the shortest horizon within which failure is likelier than `limit`.

        The paper takes the likeliest level, which on real drives is nearly always the sixth.
        """
        failing = np.cumsum(output[:, :-1], axis=1)
        return Health(failing[:, -1], (1 + (failing <= self.limit).sum(axis=1)).astype(np.int8))

    def run(self, series: Series) -> Health:
        """Whole lives. Drives that never count anything all take one path, computed once."""
        counted = np.any([series.column(name) > 0 for name in DAMAGE], axis=0)
        rows = series.spread(np.logical_or.reduceat(counted, series.starts))
        age = np.arange(len(series)) - series.first_row
        days = int(age.max()) + 1
        quiet = self.health(self.outputs(np.zeros((days, INPUTS)), np.zeros(1, int)))
        health = Health(quiet.score[age], quiet.level[age])
        if rows.any():
            part = series.take(rows)
            outputs = self.outputs(self.inputs(part), part.starts)
            health.score[rows], health.level[rows] = self.health(outputs)
        return health

    def outputs(self, inputs: Floats, starts: Ints) -> Floats:
        """Level probabilities for each row, stepping all drives through their lives together."""
        lengths = np.diff(starts, append=len(inputs))
        longest_first = starts[np.argsort(-lengths, kind="stable")]
        outputs, memory = np.empty((len(inputs), HEALTHY)), self.start(len(starts))
        for age in range(lengths.max()):
            rows = longest_first[: np.count_nonzero(lengths > age)] + age
            memory = Memory(*(part[: len(rows)] for part in memory))
            memory, _ = step(self.weights, memory, inputs[rows])
            outputs[rows] = memory.output
        return outputs

    def to_json(self, about: dict[str, Any]) -> str:
        return json.dumps({"format": FORMAT, "about": about, **asdict(self)}) + "\n"


@cache
def load_network(path: Path | None = None) -> Network:
    """The weights in the file, or the shipped ones."""
    source = path or resources.files(__package__).joinpath("network.json")
    try:
        plain = json.loads(decode(source.read_bytes()))
        if not isinstance(plain, dict) or plain.get("format") != FORMAT:
            raise ValueError(f"it is not of format {FORMAT}")
        network = from_plain(Network, plain)
        _check(network)
    except (OSError, ValueError, PlainDataError, RecursionError) as error:
        raise SmartwatchError(f"{source}: not a usable network file: {error}") from error
    return network


def _check(network: Network) -> None:
    units = len(network.output) - 1
    shapes = {"hidden": (INPUTS + units + HEALTHY + 2, units), "output": (units + 1, HEALTHY)}
    fits = all(network.weights[name].shape == shape for name, shape in shapes.items())
    if not fits or len(network.input_scale) != INPUTS:
        raise ValueError(f"its weights do not fit {INPUTS} inputs and {HEALTHY} levels")
    if not 0 < network.limit < 1:
        raise ValueError("its limit must lie between 0 and 1")
