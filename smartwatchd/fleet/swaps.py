"""Leave at most one suspect drive in each array: fewest replacements first, then fewest swaps.

Sizes, and drives that serve several arrays, defeat a greedy choice, so this is an integer program.
Each swap is one suspect leaving and one sound drive's slot being taken, within a pool of disks
that all fit each other. That keeps the program as small as the fleet, and not its square.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.fleet.places import Place

Array = tuple[str, str]  # host and name
_SOLVER_SECONDS = 120


class _Shape(NamedTuple):
    """A disk's size, and the size that its slot needs: no array uses more than its smallest."""

    kind: str
    protocol: str
    capacity: int
    needed: int

    def fits(self, other: "_Shape") -> bool:
        alike = (self.kind, self.protocol) == (other.kind, other.protocol)
        return alike and self.capacity >= other.needed and other.capacity >= self.needed


class _Pool(NamedTuple):
    host: str | None  # None for swaps between hosts
    suspect: _Shape
    sound: _Shape


class _Choice(NamedTuple):
    action: str  # a suspect's "stay", "replace" or "leave"; a sound drive's "host"
    serial: str
    pool: _Pool | None = None


def arrays_of(place: Place) -> list[Array]:
    return [(place.host, name) for name in place.arrays]


def separate(
    suspects: Sequence[str], sound: Sequence[str], places: Mapping[str, Place]
) -> dict[str, str | None]:
    """For each suspect that has to go, the sound drive to swap it with, or None to replace it.

    `suspects` has the worst first. Of equal plans, the one that stays on a host and replaces the
    worse drive wins.
    """
    suspects = [serial for serial in suspects if places[serial].arrays]
    held = [array for serial in suspects for array in arrays_of(places[serial])]
    if len(held) == len(set(held)):
        return {}
    choices = _choices(suspects, sound, places)
    moves: dict[str, str | None] = {}
    pools: dict[_Pool | None, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for choice, taken in zip(choices, _solve(choices, suspects, places), strict=True):
        if taken and choice.action == "replace":
            moves[choice.serial] = None
        elif taken and choice.action != "stay":
            pools[choice.pool][choice.action].append(choice.serial)
    for pool in pools.values():
        moves |= dict(zip(pool["leave"], pool["host"], strict=True))
    return moves


def _shapes(places: Mapping[str, Place]) -> dict[str, _Shape]:
    """A drive of unknown size has none: nothing is known to fit in its place, or it elsewhere."""
    sized = {s: (p, p.capacity) for s, p in places.items() if p.capacity and p.arrays}
    smallest: dict[Array, int] = {}
    for place, size in sized.values():
        for array in arrays_of(place):
            smallest[array] = min(size, smallest.get(array, size))
    # How a disk is divided among several arrays is not known, so all of it is needed.
    return {
        serial: _Shape(
            p.kind, p.protocol, size, smallest[p.host, p.arrays[0]] if len(p.arrays) == 1 else size
        )
        for serial, (p, size) in sized.items()
    }


def _choices(
    suspects: Sequence[str], sound: Sequence[str], places: Mapping[str, Place]
) -> list[_Choice]:
    shapes = _shapes(places)
    # An array takes one suspect at most, so one of its like drives stands for them all.
    slots = {(places[s].host, places[s].arrays, shapes[s]): s for s in sound if s in shapes}
    offered = list(dict.fromkeys(shape for _, _, shape in slots))
    choices = [_Choice(action, serial) for serial in suspects for action in ("stay", "replace")]
    pools: dict[tuple[str | None, _Shape], dict[_Pool, None]] = defaultdict(dict)
    for serial in filter(shapes.__contains__, suspects):
        for other in filter(shapes[serial].fits, offered):
            for host in (places[serial].host, None):
                pools[host, other][pool := _Pool(host, shapes[serial], other)] = None
                choices.append(_Choice("leave", serial, pool))
    for (host, _, shape), serial in slots.items():
        choices += [_Choice("host", serial, p) for p in (*pools[host, shape], *pools[None, shape])]
    return choices


def _solve(
    choices: Sequence[_Choice], suspects: Sequence[str], places: Mapping[str, Place]
) -> list[int]:
    """Whether each choice is taken."""
    limits = {"drive": (1, 1), "array": (0, 1), "pool": (0, 0)}
    rules: dict[tuple[str, Hashable], int] = {}
    cells = [
        (weight, rules.setdefault(rule, len(rules)), column)
        for column, choice in enumerate(choices)
        for rule, weight in _terms(choice, places[choice.serial]).items()
    ]
    weights, rows, columns = np.array(cells, dtype=np.int32).T
    low, high = np.array([limits[kind] for kind, _ in rules]).T
    rank = {serial: index / len(suspects) for index, serial in enumerate(suspects)}
    result = milp(
        [_cost(choice, rank) for choice in choices],
        constraints=LinearConstraint(coo_array((weights, (rows, columns))), low, high),
        integrality=1,
        bounds=Bounds(0, 1),
        # Presolving takes far longer here than solving does.
        options={"presolve": False, "mip_rel_gap": 0, "time_limit": _SOLVER_SECONDS},
    )
    if not result.success:
        raise SmartwatchError(f"found no plan ({result.message}); plan for fewer hosts at once")
    return [round(taken) for taken in result.x]


def _terms(choice: _Choice, place: Place) -> dict[tuple[str, Hashable], int]:
    """One choice for each suspect, one suspect for each array, and as many leave as are hosted."""
    terms: dict[tuple[str, Hashable], int] = {}
    if choice.action != "host":
        terms["drive", choice.serial] = 1
    if choice.action in ("stay", "host"):
        terms |= {("array", array): 1 for array in arrays_of(place)}
    if choice.pool:
        terms["pool", choice.pool] = 1 if choice.action == "leave" else -1
    return terms


def _cost(choice: _Choice, rank: Mapping[str, float]) -> float:
    """Each kind of cost outweighs any sum of the smaller kinds."""
    swap = 2 * len(rank) + 1
    if choice.action == "replace":
        return (swap + 1) * (len(rank) + 1) + rank[choice.serial]
    if choice.action == "leave":
        between_hosts = choice.pool is not None and choice.pool.host is None
        return swap + 1 if between_hosts else swap
    return 0
