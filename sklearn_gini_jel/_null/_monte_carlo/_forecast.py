"""Forecasts which draws have a large W, at a fraction of the cost of scoring them.

The estimate is a sum over cosine waves of the ranks, weighted by 1 / j ** 2. Its first
two terms take one pass over the listed rows, and need no table.
"""

import numpy as np

from ..._runtime._compile import compiled
from ..._runtime._interrupt import raise_if_cancelled
from .._design import Design
from ._shuffles import shuffle_rows
from ._storage import BY_CLASS, COUNTS, Storage

_ORDERS = np.array([1, 2])
# A row is not paired with itself, which takes cos(x) ** 2 = (1 + cos(2x)) / 2 away.
_CENTRE = 0.5
_HALF = 32  # Bits. Both cosines are packed in one integer, to add them at once.
_ROWS_PER_CALL = 4_000_000  # Short calls let Ctrl-C through.


def forecast(design: Design, storage: Storage, seeds: np.ndarray) -> np.ndarray:
    """A number for each seed's table. It is 0 for tables that are held as counts."""
    found = np.zeros(len(seeds))
    if storage.form == COUNTS:
        return found
    sizes = design.class_sizes
    level_sizes = design.level_sizes
    state = storage.start.copy()
    n_listed = storage.n_listed
    if storage.form == BY_CLASS:
        mode = 0
        labels = np.arange(len(sizes) - 1, dtype=np.int32)
        rows = state[:n_listed], labels.repeat(sizes[:-1])
    else:
        mode = storage.mode_level
        levels = np.arange(len(level_sizes), dtype=np.int32)
        rows = levels.repeat(level_sizes * (levels != mode)), state[:n_listed]

    # Every row starts in the mode, and a listed one adds its difference from there.
    unit = 2.0 ** (_HALF - 2) / n_listed
    waves = unit * _mean_waves(level_sizes)
    packed = np.rint(waves - waves[mode]).astype(np.int64) @ [1, 2**_HALF]
    scale = np.append(waves[mode], unit * _CENTRE)
    arguments = storage.start, state, *rows, packed, sizes, np.zeros_like(sizes), scale
    batch = _ROWS_PER_CALL // len(state) + 1
    for first in range(0, len(seeds), batch):
        raise_if_cancelled()
        _add_up(seeds[first : first + batch].copy(), found[first:], *arguments)
    return found / unit**2


def _mean_waves(level_sizes: np.ndarray) -> np.ndarray:
    """The mean of cos(j * pi * u) / j over each level, where u runs from 0 to 1."""
    angles = np.append(0, level_sizes.cumsum()) * (np.pi / level_sizes.sum())
    integrals = np.sin(angles[:, np.newaxis] * _ORDERS) / _ORDERS**2
    return (integrals[1:] - integrals[:-1]) / (angles[1:] - angles[:-1])[:, np.newaxis]


@compiled
def _add_up(
    streams: np.ndarray,
    out: np.ndarray,
    start: np.ndarray,
    state: np.ndarray,
    levels: np.ndarray,
    labels: np.ndarray,
    packed: np.ndarray,
    class_sizes: np.ndarray,
    sums: np.ndarray,
    scale: np.ndarray,
) -> None:
    """Shuffle as the sampler does. Either `levels` or `labels` is a view of `state`."""
    first_in_mode = scale[0]
    second_in_mode = scale[1]
    centre = scale[2]
    last = len(class_sizes) - 1
    for draw in range(len(streams)):
        for i in range(len(state)):
            state[i] = start[i]
        shuffle_rows(state, len(levels), streams[draw:])
        for row in range(len(levels)):
            sums[np.uint32(labels[row])] += packed[np.uint32(levels[row])]
        total = first_left = second_left = 0.0  # Over all classes, a wave sums to 0.
        for k in range(last):
            first = np.int32(sums[k]) + class_sizes[k] * first_in_mode
            second = (sums[k] >> _HALF) + class_sizes[k] * second_in_mode
            total += (first**2 + (second - centre) ** 2) / (class_sizes[k] - 1)
            first_left -= first
            second_left -= second
            sums[k] = 0
        left = first_left**2 + (second_left - centre) ** 2
        out[draw] = total + left / (class_sizes[last] - 1)
