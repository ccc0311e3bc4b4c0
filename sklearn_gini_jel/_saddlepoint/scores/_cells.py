"""The first stage: from a block's entries to sorted cells, a few columns at a time."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled, span
from ..._runtime._interrupt import raise_if_cancelled
from ..._tabulate import LEFT_OUT
from ..._tabulate._block import Entries
from ..._tabulate._pools import Cells, sort_columns
from ..._tabulate._sorting import order_keys
from ..layout._roles import Roles, ZeroSets, assign_roles

_CELLS_PER_BATCH = 2**16
_ENTRIES_PER_CELL = 8


@cache
def _warm_allocator() -> None:
    """glibc returns freed memory to the system until it has once freed a large array.

    Each batch would then fault its pages in again, which adds up to half to the time.
    """
    np.empty(2**21)


class Batch(NamedTuple):
    """Columns that go through the stages together."""

    cells: Cells  # Their subgroups index the flattened arrays of `roles`.
    roles: Roles
    patterns: np.ndarray  # The pattern in `roles` that each column has.


def batches(entries: Entries, complete: Roles) -> Iterator[Batch]:
    """Small enough to stay in the processor's cache, and to let Ctrl-C through."""
    layout = complete.layout
    lengths = np.diff(entries.starts)
    # Gaps give each column roles of its own, and tied entries merge into few cells.
    costs = lengths // _ENTRIES_PER_CELL + len(layout.sizes) * (
        len(entries.missing) > 0
    )
    for first, stop in in_turns(costs, _CELLS_PER_BATCH):
        cells, roles, patterns = _listed(entries.part(first, stop), complete)
        lengths = np.diff(cells.starts)
        # The tests in time take a while to start, whatever the number of columns.
        costs = np.maximum(lengths, layout.width) // (1 if layout.time is None else 4)
        if entries.is_sparse:
            costs += _most_zeros(lengths, roles)
        for start, end in in_turns(costs, _CELLS_PER_BATCH):
            part = cells.part(start, end)
            part = _with_zeros(part, roles) if entries.is_sparse else part
            yield Batch(part, roles, patterns[start:end])


def in_turns(costs: np.ndarray, most: int) -> Iterator[tuple[int, int]]:
    """Cut the columns into runs that cost about `most`, and poll for Ctrl-C."""
    _warm_allocator()
    cuts = np.flatnonzero(np.diff((costs.cumsum() - costs) // most)) + 1
    for first, stop in pairwise([0, *cuts.tolist(), len(costs)]):
        raise_if_cancelled()
        yield first, stop


def _listed(entries: Entries, complete: Roles) -> Batch:
    """The cells of the entries. A sparse column's zeros are not among them."""
    layout = complete.layout
    starts = entries.starts
    n_columns = len(starts) - 1
    n_subgroups = len(layout.sizes)
    if entries.is_sparse:
        subgroups = layout.subgroups.take(entries.rows)
    else:
        subgroups = np.tile(layout.subgroups, n_columns)
    keys = order_keys(entries.values)
    is_kept = subgroups != LEFT_OUT

    roles = complete
    patterns = np.zeros(n_columns, int)
    if entries.missing.any():
        patterns = np.arange(n_columns)
        subgroups = subgroups + np.repeat(
            (n_subgroups * patterns).astype(np.int32), np.diff(starts)
        )
        gaps = np.bincount(
            subgroups[entries.missing & is_kept], None, n_columns * n_subgroups
        )
        roles = assign_roles(
            layout, layout.sizes - gaps.reshape(n_columns, n_subgroups)
        )
        is_kept &= ~entries.missing
    if not is_kept.all():
        kept = np.flatnonzero(is_kept)
        starts = kept.searchsorted(starts)
        keys = keys[kept]
        subgroups = subgroups[kept]

    sort_columns(starts, keys, subgroups)
    counts = np.empty(len(keys), np.int32)
    sizes = roles.sizes.ravel()
    cells = Cells(starts.copy(), keys, subgroups.view(np.uint32), counts)
    _merge_ties(starts, cells, sizes, np.full(len(sizes), -1, np.int32))
    return Batch(cells, roles, patterns)


@compiled
def _merge_ties(
    starts: np.ndarray, cells: Cells, sizes: np.ndarray, latest: np.ndarray
) -> None:
    """In place. Entries of subgroups that take no part are dropped."""
    new_starts, keys, subgroups, counts = cells
    n_cells = 0
    level_key = 0
    for column in range(len(starts) - 1):
        level = n_cells
        for i in span(starts, column):
            key = keys[i]
            subgroup = subgroups[i]
            level = level if key == level_key else n_cells
            level_key = key
            if latest[subgroup] >= level:
                counts[np.uint32(latest[subgroup])] += 1
            elif sizes[subgroup]:
                new = np.uint64(n_cells)
                keys[new] = key
                subgroups[new] = subgroup
                counts[new] = 1
                latest[subgroup] = n_cells
                n_cells += 1
        new_starts[column + 1] = n_cells


def _most_zeros(lengths: np.ndarray, roles: Roles) -> np.ndarray:
    sets = roles.zero_sets
    n_sets = min(len(sets.members), roles.sizes.shape[1])
    return np.minimum(lengths * (sets.stops - sets.firsts).max(), n_sets)


def _with_zeros(cells: Cells, roles: Roles) -> Cells:
    """List the zeros of the sets that have an entry: others cost nothing."""
    capacity = cells.starts[-1] + _most_zeros(np.diff(cells.starts), roles).sum()
    out = Cells(cells.starts.copy(), *(np.empty(capacity, a.dtype) for a in cells[1:]))
    listed, visits = np.zeros((2, roles.sizes.size), np.int32)
    _insert_zeros(cells, roles.zero_sets, listed, visits, out)
    return out.part(0, len(out.starts) - 1)


@compiled
def _insert_zeros(
    cells: Cells,
    sets: ZeroSets,
    listed: np.ndarray,
    visits: np.ndarray,
    out: Cells,
) -> None:
    starts, keys, subgroups, counts = cells
    zero_subgroups, sizes, members, firsts, stops = sets
    n_cells = np.uint64(0)
    one = np.uint64(1)
    for column in range(len(starts) - 1):
        for i in span(starts, column):
            listed[zero_subgroups[subgroups[i]]] += counts[i]
            if keys[i] < 0:
                out.keys[n_cells] = keys[i]
                out.subgroups[n_cells] = subgroups[i]
                out.counts[n_cells] = counts[i]
                n_cells += one
        for i in span(starts, column):
            first = np.uint64(firsts[subgroups[i]])
            if visits[first] <= column:
                visits[first] = column + 1
                for place in range(first, np.uint64(stops[subgroups[i]])):
                    subgroup = members[place]
                    if sizes[subgroup] > listed[subgroup]:
                        out.keys[n_cells] = 0
                        out.subgroups[n_cells] = subgroup
                        out.counts[n_cells] = sizes[subgroup] - listed[subgroup]
                        n_cells += one
        for i in span(starts, column):
            listed[zero_subgroups[subgroups[i]]] = 0
            if keys[i] > 0:
                out.keys[n_cells] = keys[i]
                out.subgroups[n_cells] = subgroups[i]
                out.counts[n_cells] = counts[i]
                n_cells += one
        out.starts[column + 1] = n_cells
