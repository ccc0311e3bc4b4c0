"""From a column's cells to the ranks and scores of its rows and of its units."""

import math

import numpy as np

from .._runtime._compile import int64, kernel
from .._tabulate import LEFT_OUT
from .._tabulate._sorting import sort_by_key
from ._space import N_TERMS, Space

_ROOT_2, _ROOT_3, _ROOT_5, _ROOT_7 = np.sqrt([2.0, 3.0, 5.0, 7.0]).tolist()
_NORMAL_POWER = 0.14  # Tukey's lambda at which its quantiles are nearly normal.
# Whole numbers make equal residuals tie, whatever the order in which rows are summed.
_SCORE_UNITS, _RESIDUAL_UNITS = 2.0**30, 2.0**20


@kernel
def list_members(cells: np.ndarray, new_codes: np.ndarray, space: Space) -> int:
    """List the occupied cells of the slots in use, and return their number."""
    for slot in range(len(new_codes)):
        if new_codes[slot] != LEFT_OUT:
            space.slot_of_class[new_codes[slot]] = slot
    n_members = np.uint64(0)
    for cell in cells:
        index = space.slot_of_class[np.uint32(cell.label)]
        slot = space.slots[np.uint32(index)]
        if cell.count and slot.rows:
            member = space.members[n_members]
            member.slot, member.label, member.count = index, slot.label, cell.count
            member.pool, member.stratum = slot.ranked_in, slot.tested_in
            space.keys[n_members], space.order[n_members] = cell.rows_below, n_members
            n_members += np.uint64(1)
    return int64(n_members)


@kernel
def rank_in_pools(members: np.ndarray, space: Space) -> None:
    """Write each member's `below` and `tied`, from the sorted `keys` and `order`."""
    keys, order, pools = space.keys, space.order, space.pools
    for pool in pools:
        pool.below = pool.tied = 0
    first, one = np.uint64(0), np.uint64(1)
    while first < len(members):
        stop = first
        while stop < len(members) and keys[stop] == keys[first]:
            member = members[np.uint32(order[stop])]
            pool = pools[np.uint32(member.pool)]
            member.below = pool.below
            pool.tied += member.count
            stop += one
        for i in range(first, stop):
            member = members[np.uint32(order[i])]
            member.tied = pools[np.uint32(member.pool)].tied
        for i in range(first, stop):
            member = members[np.uint32(order[i])]
            pool = pools[np.uint32(member.pool)]
            pool.below, pool.tied = member.below + member.tied, 0
        first = stop


@kernel
def align(members: np.ndarray, space: Space) -> None:
    """Put the members in one pool, by their normal scores less their stratum's mean."""
    keys, pools, totals = space.keys, space.pools, space.totals
    for member in members:
        member.pool = 0
    rank_in_pools(members, space)
    for i in range(len(totals)):
        totals[i] = 0
    twice_rows, score = 2.0 * pools[0].below, 0
    for i in range(len(members)):
        member = members[i]
        if i == 0 or member.below != members[i - 1].below:
            low = 2.0 * member.below + member.tied
            quantile = math.pow(low / twice_rows, _NORMAL_POWER)
            quantile -= math.pow((twice_rows - low) / twice_rows, _NORMAL_POWER)
            score = int(quantile * _SCORE_UNITS)
        keys[i] = score
        totals[space.slots[member.slot].ranked_in] += member.count * score
    for i in range(len(members)):
        stratum = space.slots[members[i].slot].ranked_in
        rows = pools[stratum].rows
        keys[i] = int((rows * keys[i] - totals[stratum]) / rows * _RESIDUAL_UNITS)
    sort_by_key(keys[: len(members)], space.order[: len(members)], space.sorting)


@kernel
def write_scores(members: np.ndarray, pools: np.ndarray, is_tails: bool) -> None:
    """The mean of each score function over the member's level, on (-1, 1)."""
    x = half = s1 = s2 = s3 = s4 = damp1 = damp2 = damp3 = damp4 = math.nan
    for member in members:
        rows = pools[np.uint32(member.pool)].below
        middle = (2 * int64(member.below) + member.tied - rows) / rows
        width = member.tied / rows
        if width != half and not is_tails:
            angle = 0.5 * math.pi * width
            damp1, cosine = _ROOT_2 * math.sin(angle) / angle, math.cos(angle)
            damp2, damp3 = damp1 * cosine, damp1 * (4.0 * cosine**2 - 1.0) / 3.0
            damp4 = damp2 * (2.0 * cosine**2 - 1.0)
        if middle != x or width != half:
            x, half = middle, width
            if is_tails:
                x2, h2 = x * x, half * half
                square, fourth = x2 + h2 / 3.0, x2 * (x2 + 2.0 * h2) + 0.2 * h2 * h2
                s1, s2 = _ROOT_3 * x, _ROOT_5 * (1.5 * square - 0.5)
                s3 = _ROOT_7 * x * (2.5 * (x2 + h2) - 1.5)
                s4 = 0.375 * (35.0 * fourth - 30.0 * square + 3.0)
            else:
                first = math.sin(0.5 * math.pi * x)
                second = 2.0 * first * first - 1.0
                s1, s2 = damp1 * first, damp2 * second
                s3 = damp3 * first * (2.0 * second - 1.0)
                s4 = damp4 * (2.0 * second * second - 1.0)
        scores = member.scores
        scores[0], scores[1], scores[2], scores[3] = s1, s2, s3, s4


@kernel
def average_units(members: np.ndarray, slots: np.ndarray, units: np.ndarray) -> None:
    """Give each unit its rows' mean scores, and a rank that no other unit has."""
    for i in range(len(units)):
        units[i].count, units[i].below = 1, i
        for j in range(N_TERMS):
            units[i].scores[j] = 0.0
    for member in members:
        unit = units[np.uint32(slots[np.uint32(member.slot)].unit)]
        share = member.count / unit.tied
        for j in range(N_TERMS):
            unit.scores[j] += share * member.scores[j]


@kernel
def make_units_alike(
    members: np.ndarray, units: np.ndarray, strata: np.ndarray, space: Space
) -> None:
    """Scale the units' atoms to one variance, by a one-way analysis of variance."""
    atoms = space.sample.atoms
    within = 0.0
    for member in members:
        unit = units[np.uint32(space.slots[np.uint32(member.slot)].unit)]
        if unit.atom >= 0:
            within += member.count * (member.scores[0] - unit.scores[0]) ** 2
    for unit in units:
        if unit.atom >= 0:
            atoms[unit.atom].free = unit.tied  # Here, the unit's rows.

    between = n_rows = typical_rows = n_units = 0.0
    for stratum in strata:
        own = atoms[stratum.first_atom : stratum.stop_atom]
        rows = total = 0.0
        for atom in own:
            rows, total = rows + atom.free, total + atom.free * atom.scores[0]
        for atom in own:
            between += atom.free * (atom.scores[0] - total / rows) ** 2
            typical_rows += atom.free * (1.0 - atom.free / rows)
        n_rows, n_units = n_rows + rows, n_units + len(own)
    within /= max(n_rows - n_units, 1.0)
    between = max(between - (n_units - len(strata)) * within, 0.0) / typical_rows
    correlation = between / (between + within) if between > 0.0 else 0.0

    for stratum in strata:
        own = atoms[stratum.first_atom : stratum.stop_atom]
        for j in range(N_TERMS):
            weights = total = 0.0
            for atom in own:
                weight = atom.free / (1.0 + correlation * (atom.free - 1))
                weights, total = weights + weight, total + weight * atom.scores[j]
            for atom in own:
                weight = atom.free / (1.0 + correlation * (atom.free - 1))
                atom.scores[j] = (atom.scores[j] - total / weights) * math.sqrt(weight)
