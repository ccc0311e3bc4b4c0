"""The scores of a numeric column: four functions of its ranks."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled, compiled_summing, kernel, span
from ..._tabulate._pools import Cells, Partition, Ranks, rank_in_pools, sorted_again
from ..arrays._sums import partition
from ._cells import Batch

N_TERMS = 4  # Roughly location, spread, skew and tails.
_ROOT_2, _ROOT_3, _ROOT_5, _ROOT_7 = np.sqrt([2.0, 3.0, 5.0, 7.0]).tolist()
_SINC_SERIES = np.array(
    [(-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1)]
)
_NORMAL_POWER = 0.14  # Tukey's lambda at which its quantiles are nearly normal.
# Whole numbers make equal residuals tie, whatever the order in which rows are summed.
_SCORE_UNITS = 2.0**30
_RESIDUAL_UNITS = 2.0**20


class Ranked(NamedTuple):
    cells: Cells
    ranks: Ranks


def ranked_for_test(batch: Batch) -> Ranked:
    cells, roles, patterns = batch
    is_aligned = roles.flags.is_aligned[patterns]
    if is_aligned.any():
        cells = aligned(cells, roles.pools, roles.ranked, is_aligned)[0]
    return Ranked(cells, rank_in_pools(cells, roles.pools))


def ranked_for_effect(batch: Batch, for_test: Ranked) -> Ranked:
    """Where groups have several classes, rows are compared within groups.

    The test does that only for units of one size, as others would feign a difference
    in spread. An effect size needs no null law, so it always can.
    """
    _, roles, patterns = batch
    if not roles.layout.has_groups:
        return for_test
    is_due = ((roles.ranked_in != roles.tested_in) & (roles.sizes > 0)).any(axis=1)
    if not is_due.any():
        return for_test
    pools = roles.pools.codes.reshape(roles.sizes.shape)
    first = partition(roles.sizes, pools * roles.flags.mixes_strata[:, np.newaxis])
    cells = aligned(for_test.cells, first, roles.tested, is_due[patterns])[0]
    last = partition(roles.sizes, pools * ~is_due[:, np.newaxis])
    return Ranked(cells, rank_in_pools(cells, last))


def aligned(
    cells: Cells, pools: Partition, strata: Partition, is_wanted: np.ndarray
) -> tuple[Cells, np.ndarray]:
    """Order the wanted columns by normal score in the pool, less the stratum's mean.

    It also returns the cells' old places.
    """
    keys = cells.keys.copy()
    totals = np.zeros(strata.n_sets, np.int64)
    _align(cells, rank_in_pools(cells, pools), strata, is_wanted, totals, keys)
    return sorted_again(cells, keys)


@compiled
def _align(
    cells: Cells,
    ranks: Ranks,
    strata: Partition,
    is_wanted: np.ndarray,
    totals: np.ndarray,
    keys: np.ndarray,
) -> None:
    starts, _, subgroups, counts = cells
    last = math.nan
    score = 0
    for column in range(len(is_wanted)):
        if not is_wanted[column]:
            continue
        for i in span(starts, column):
            low = 2.0 * ranks.below[i] + ranks.tied[i]
            twice_rows = 2.0 * ranks.rows[i]
            if low / twice_rows != last:
                last = low / twice_rows
                upper = math.pow((twice_rows - low) / twice_rows, _NORMAL_POWER)
                score = int((math.pow(last, _NORMAL_POWER) - upper) * _SCORE_UNITS)
            keys[i] = score
            totals[strata.codes[subgroups[i]]] += counts[i] * score
        for i in span(starts, column):
            rows = strata.rows[subgroups[i]]
            total = totals[strata.codes[subgroups[i]]]
            keys[i] = int((rows * keys[i] - total) / rows * _RESIDUAL_UNITS)
        for i in span(starts, column):
            totals[strata.codes[subgroups[i]]] = 0


def rank_scores(ranks: Ranks, weighting: str) -> np.ndarray:
    below, tied, rows = ranks
    return interval_scores(
        (below + (below + tied - rows)) / rows, tied / rows, weighting
    )


def interval_scores(
    middles: np.ndarray, radii: np.ndarray, weighting: str
) -> np.ndarray:
    """The mean of each score function over intervals of (-1, 1), as terms x cells."""
    scores = np.empty((N_TERMS, len(middles)))
    write = _write_legendre if weighting == "tails" else _write_cosines
    write(middles, radii, *scores)
    return scores


@compiled_summing
def _write_legendre(
    middles: np.ndarray,
    radii: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    fourth: np.ndarray,
) -> None:
    for i in range(len(middles)):
        x = middles[i]
        x2 = middles[i] * middles[i]
        r2 = radii[i] * radii[i]
        square = x2 + r2 / 3.0
        quartic = x2 * (x2 + 2.0 * r2) + 0.2 * r2 * r2
        first[i] = _ROOT_3 * x
        second[i] = _ROOT_5 * (1.5 * square - 0.5)
        third[i] = _ROOT_7 * x * (2.5 * (x2 + r2) - 1.5)
        fourth[i] = 0.375 * (35.0 * quartic - 30.0 * square + 3.0)


@compiled_summing
def _write_cosines(
    middles: np.ndarray,
    radii: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    fourth: np.ndarray,
) -> None:
    """The mean of a cosine over an interval is its middle value times a sinc."""
    for i in range(len(middles)):
        angle = 0.5 * math.pi * middles[i]
        half_width = 0.5 * math.pi * radii[i]
        sine = angle * _sinc(angle)
        sinc = _ROOT_2 * _sinc(half_width)
        cosine = 1.0 - 0.5 * (half_width * _sinc(0.5 * half_width)) ** 2
        double = 2.0 * sine * sine - 1.0
        first[i] = sinc * sine
        second[i] = sinc * cosine * double
        third[i] = sinc * (4.0 * cosine**2 - 1.0) / 3.0 * sine * (2.0 * double - 1.0)
        fourth[i] = sinc * cosine * (2.0 * cosine**2 - 1.0) * (2.0 * double**2 - 1.0)


@kernel
def _sinc(x: float) -> float:
    """sin(x)/x for |x| up to pi/2. Unlike `math.sin`, its Taylor series vectorises."""
    total = 0.0
    for i in range(len(_SINC_SERIES)):
        total = total * (x * x) + _SINC_SERIES[i]
    return total
