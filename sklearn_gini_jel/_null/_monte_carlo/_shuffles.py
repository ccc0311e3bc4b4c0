"""Draws a random table with a design's margins, in each form of `_storage`."""

import numpy as np

from ..._runtime._compile import int64, kernel
from ..._runtime._random import below, hypergeometric, random_bits


@kernel
def shuffle_rows(state: np.ndarray, n_listed: int, stream: np.ndarray) -> None:
    """Fisher and Yates's shuffle, as far as the listed rows."""
    bits = np.uint64(0)
    for row in range(n_listed):
        # One random word serves two rows.
        bits = bits >> np.uint64(32) if row & 1 else random_bits(stream)
        i = np.uint64(row)
        j = i + below(bits, len(state) - row)
        state[i], state[j] = state[j], state[i]


@kernel
def deal_counts(
    table: np.ndarray,
    level_sizes: np.ndarray,
    classes: np.ndarray,
    n_rows: int,
    stream: np.ndarray,
    undealt: np.ndarray,
) -> None:
    """Deal each class's rows out to the levels. `undealt` is scratch space."""
    n_classes = len(classes)
    for label in range(n_classes):
        undealt[label] = classes[label].rows
    for level in range(len(level_sizes)):
        wanted = int64(level_sizes[level])
        pool = n_rows
        n_rows -= wanted
        for label in range(n_classes):
            dealt = hypergeometric(stream, undealt[label], pool, wanted)
            pool -= undealt[label]
            wanted -= dealt
            undealt[label] -= dealt
            table[level * n_classes + label] = dealt
