"""Decides where each slot's rows are ranked and tested, in O(slots).

Missing values can turn a pair into a single, so this is decided for each column.
"""

from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled, kernel
from .._tabulate._layout import NO_GROUP, Layout
from ._space import NONE, make_space

_LEAST_RANKED = 8  # Ranks within smaller strata say little more than signs.
_SEVERAL = -2


@kernel
def _drop_pools_of_one_class(slots: np.ndarray, pools: np.ndarray) -> None:
    """Also count the rows of each pool."""
    for pool in pools:
        pool.rows, pool.label = 0, NONE
    for slot in slots:
        if slot.rows:
            pool = pools[slot.ranked_in]
            pool.rows += slot.rows
            is_alike = pool.label == NONE or pool.label == slot.label
            pool.label = slot.label if is_alike else _SEVERAL
    for slot in slots:
        if pools[slot.ranked_in].label != _SEVERAL:
            slot.rows = 0


@kernel
def _form_units(
    slots: np.ndarray, pools: np.ndarray, units: np.ndarray
) -> tuple[int, bool, bool]:
    """Return the number of units, and whether groups only refine the given strata.

    The last says whether each group has several units, of one size.
    """
    n_units = first = 0
    is_nested = is_even = True
    while first < len(slots):
        group, first_unit, stop = slots[first].group, n_units, first
        home, home_size, is_spread = NONE, 0.0, False
        while stop < len(slots) and slots[stop].group == group:
            slot, stop = slots[stop], stop + 1
            if not slot.rows:
                continue
            if n_units == first_unit or units[n_units - 1].label != slot.label:
                units[n_units].label, units[n_units].tied = slot.label, 0
                n_units += 1
            slot.unit = n_units - 1
            units[slot.unit].tied += slot.rows
            is_spread |= home != NONE and home != slot.given
            # Between equal parts of the group, the larger stratum wins.
            size = slot.rows + 1.0 - 1.0 / pools[slot.given].rows
            if size > home_size:
                home, home_size = slot.given, size
        if n_units - first_unit > 1:
            home, is_nested = len(pools) - 1 - group, is_nested and not is_spread
            for slot in slots[first:stop]:
                slot.tested_in = home
        for unit in units[first_unit:n_units]:
            unit.stratum = home
            is_even &= n_units - first_unit > 1 and unit.tied == units[first_unit].tied
        first = stop
    return n_units, is_nested, is_even


@kernel
def assign_roles(
    slots: np.ndarray,
    sizes: np.ndarray,
    min_class_size: int,
    classes: np.ndarray,
    pools: np.ndarray,
    units: np.ndarray,
) -> tuple[int, int, bool]:
    """Return the rows used, the units, and whether rows are aligned, not ranked.

    There are no units unless one has several rows. `sizes` are those of the slots.
    """
    for each in classes:
        each.rows = 0
    for i in range(len(slots)):
        classes[slots[i].label].rows += sizes[i]
    for i in range(len(slots)):
        slot = slots[i]
        slot.rows = sizes[i] * (classes[slot.label].rows >= min_class_size)
        slot.ranked_in = slot.tested_in = slot.given
    _drop_pools_of_one_class(slots, pools)

    n_units, is_centred = 0, False
    if slots[0].group != NO_GROUP:
        n_units, is_nested, is_even = _form_units(slots, pools, units)
        largest = 1
        for unit in units[:n_units]:
            largest = max(largest, unit.tied)
        n_units *= largest > 1
        # Taking off a group's mean leaves its units alike only if they have one size.
        is_centred = is_nested and is_even and n_units > 0
        if is_centred or (is_nested and not n_units):
            for slot in slots:
                slot.ranked_in = slot.tested_in
            _drop_pools_of_one_class(slots, pools)

    n_rows = in_small_strata = 0
    for slot in slots:
        n_rows += slot.rows
        in_small_strata += slot.rows * (pools[slot.ranked_in].rows < _LEAST_RANKED)
    return n_rows, n_units, is_centred or 2 * in_small_strata > n_rows


class Roles(NamedTuple):
    """Those of a column with no missing value."""

    slots: np.ndarray
    units: np.ndarray
    is_aligned: bool


_assign_roles = compiled(assign_roles)


def roles_of(layout: Layout) -> Roles:
    space = make_space(layout, 0)
    _, n_units, is_aligned = _assign_roles(
        space.slots,
        layout.slots.class_sizes,
        1,
        space.sample.classes,
        space.pools,
        space.units,
    )
    return Roles(space.slots, space.units[:n_units], is_aligned)
