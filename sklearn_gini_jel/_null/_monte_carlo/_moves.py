"""Reversible changes to a table that keep its margins, in each form of `_storage`."""

import numpy as np

from ..._runtime._compile import int64, kernel
from ..._runtime._random import below, hypergeometric, random_bits, uniform
from ._storage import BY_CLASS, BY_LEVEL, Storage


@kernel
def reshuffle_rows(
    state: np.ndarray, n_listed: int, share: float, stream: np.ndarray
) -> None:
    """Swap about that `share` of the rows. From 1 on, shuffle them fully."""
    high = np.uint64(32)
    if share < 1.0:
        for _ in range(1 + int(0.5 * share * n_listed)):
            bits = random_bits(stream)
            i, j = below(bits, n_listed), below(bits >> high, len(state))
            state[i], state[j] = state[j], state[i]
        return
    bits = np.uint64(0)
    for row in range(n_listed):
        bits = bits >> high if row & 1 else random_bits(stream)
        i = np.uint64(row)
        j = i + below(bits, len(state) - row)
        state[i], state[j] = state[j], state[i]


@kernel
def reshuffle_counts(
    table: np.ndarray,
    n_rows: int,
    share: float,
    stream: np.ndarray,
    freed_by_level: np.ndarray,
    freed_by_class: np.ndarray,
) -> None:
    """Free a random `share` of the rows, and deal their labels out again."""
    n_levels, n_classes = len(freed_by_level), len(freed_by_class)
    wanted = n_freed = int(min(2 + share * n_rows, n_rows))
    for level in range(n_levels):
        freed_by_level[level] = 0
        for label in range(n_classes):
            count = int64(table[level * n_classes + label])
            freed = hypergeometric(stream, count, n_rows, wanted)
            n_rows -= count
            wanted -= freed
            table[level * n_classes + label] -= freed
            freed_by_level[level] += freed
            freed_by_class[label] += freed

    for level in range(n_levels):
        wanted, pool = freed_by_level[level], n_freed
        n_freed -= wanted
        for label in range(n_classes):
            dealt = hypergeometric(stream, freed_by_class[label], pool, wanted)
            pool -= freed_by_class[label]
            wanted -= dealt
            freed_by_class[label] -= dealt
            table[level * n_classes + label] += dealt


@kernel
def nudge(
    state: np.ndarray, storage: Storage, classes: np.ndarray, stream: np.ndarray
) -> float:
    """Swap one row with a row of a nearby level, and return the Hastings ratio.

    Every class and level is as likely to take part as any other, whatever its
    size. A reshuffle hardly ever brings a rare class and a rare value together.
    """
    form, level_sizes, starts = storage.form, storage.level_sizes, storage.starts
    n_levels, n_classes = len(level_sizes), len(classes)
    label = int(uniform(stream) * n_classes)
    to_skip = int(uniform(stream) * classes[label].rows)
    row = other_row = 0
    if form == BY_LEVEL:
        row = _find_row(state, label, to_skip)
        level = _group_of(row, starts)
    elif form == BY_CLASS:
        row = starts[label] + to_skip
        level = int64(state[row])
    else:
        level = _find_cell(state, label, n_classes, to_skip) // n_classes

    distance = int(float(n_levels) ** uniform(stream))
    distance = distance if uniform(stream) < 0.5 else -distance
    other_level = (level + distance) % n_levels
    to_skip = int(uniform(stream) * level_sizes[other_level])
    if form == BY_LEVEL:
        other_row = starts[other_level] + to_skip
        other_label = int64(state[other_row])
    elif form == BY_CLASS:
        other_row = _find_row(state, other_level, to_skip)
        other_label = _group_of(other_row, starts)
    else:
        first = other_level * n_classes
        other_label = _find_cell(state, first, int64(1), to_skip) - first
        state[level * n_classes + label] -= 1
        state[level * n_classes + other_label] += 1
        state[first + other_label] -= 1
        state[first + label] += 1
    state[row], state[other_row] = state[other_row], state[row]

    rows, other_rows = classes[label].rows, classes[other_label].rows
    size, other_size = level_sizes[level], level_sizes[other_level]
    backward = rows * size + other_rows * other_size
    return float(backward / (other_rows * size + rows * other_size))


@kernel
def _find_row(state: np.ndarray, wanted: int, to_skip: int) -> int:
    row = -1
    while to_skip >= 0:
        row += 1
        to_skip -= state[np.uint64(row)] == wanted
    return row


@kernel
def _find_cell(table: np.ndarray, cell: int, stride: int, to_skip: int) -> int:
    while to_skip >= table[cell]:
        to_skip -= table[cell]
        cell += stride
    return cell


@kernel
def _group_of(row: int, starts: np.ndarray) -> int:
    """The level or class that starts last, up to the row."""
    found, latest = 0, -1
    for group in range(len(starts)):
        if latest < starts[group] <= row:
            found, latest = group, starts[group]
    return found
