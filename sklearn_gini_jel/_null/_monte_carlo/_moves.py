"""Reversible changes to a table that keep its margins.

A table's *state* is a flat array in one of two forms, whichever is cheaper:

- labels: one per row, with the rows of the largest ("bulk") level last. A draw
  costs the rows outside that level.
- counts: the levels x classes table. A draw's cost does not depend on the rows.
"""

import numpy as np

from ..._runtime._compile import int64, kernel
from ..._runtime._random import below, hypergeometric, random_bits, uniform


@kernel
def reshuffle_labels(
    labels: np.ndarray, n_outside_bulk: int, share: float, stream: np.ndarray
) -> None:
    """Shuffle fully if `share` is 1, or else swap about that share of the rows."""
    high = np.uint64(32)
    if share < 1.0:
        for _ in range(1 + int(0.5 * share * n_outside_bulk)):
            bits = random_bits(stream)
            i, j = below(bits, n_outside_bulk), below(bits >> high, len(labels))
            labels[i], labels[j] = labels[j], labels[i]
        return
    bits = np.uint64(0)
    for row in range(n_outside_bulk):
        bits = bits >> high if row & 1 else random_bits(stream)
        i = np.uint64(row)
        j = i + below(bits, len(labels) - row)
        labels[i], labels[j] = labels[j], labels[i]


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
    wanted = n_freed = min(2 + int(share * n_rows), n_rows)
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
    state: np.ndarray,
    as_counts: bool,
    level_sizes: np.ndarray,
    level_starts: np.ndarray,
    classes: np.ndarray,
    stream: np.ndarray,
) -> float:
    """Swap one row with a row of a nearby level, and return the Hastings ratio.

    Every class and level is as likely to take part as any other, whatever its
    size. A reshuffle hardly ever brings a rare class and a rare value together.
    """
    n_levels, n_classes = len(level_sizes), len(classes)
    label = int(uniform(stream) * n_classes)
    to_skip = int(uniform(stream) * classes[label].rows)
    level = row = -1
    if as_counts:
        while to_skip >= 0:
            level += 1
            to_skip -= state[level * n_classes + label]
    else:
        while to_skip >= 0:
            row += 1
            to_skip -= state[row] == label
        level = 0
        while not 0 <= row - level_starts[level] < level_sizes[level]:
            level += 1

    distance = int(float(n_levels) ** uniform(stream))
    other_level = (
        level + (distance if uniform(stream) < 0.5 else -distance)
    ) % n_levels
    to_skip = int(uniform(stream) * level_sizes[other_level])
    other_label = -1
    if as_counts:
        while to_skip >= 0:
            other_label += 1
            to_skip -= state[other_level * n_classes + other_label]
        state[level * n_classes + label] -= 1
        state[level * n_classes + other_label] += 1
        state[other_level * n_classes + other_label] -= 1
        state[other_level * n_classes + label] += 1
    else:
        other_row = level_starts[other_level] + to_skip
        other_label = state[other_row]
        state[row], state[other_row] = other_label, label

    rows, other_rows = classes[label].rows, classes[other_label].rows
    size, other_size = level_sizes[level], level_sizes[other_level]
    backward = rows * size + other_rows * other_size
    return float(backward / (other_rows * size + rows * other_size))
