"""Merges neighbouring ties, so that the cost of the tilt stops growing with n."""

import math

import numpy as np

from ..._runtime._compile import compiled, span
from ..arrays._sample import Sample

# Bins on each side of the median. They narrow toward both ends, where a tiny class's
# tail is decided. Being irrational, this puts no simple design on a bin's edge.
_BINS = 8.0 * math.pi


def binned(
    sample: Sample, scores: np.ndarray, is_wanted: np.ndarray, is_binned: np.ndarray
) -> tuple[Sample, np.ndarray]:
    """A bin has its ties' mean scores. Columns that are not wanted get no ties."""
    bins = np.zeros(len(sample.counts), np.uint32)
    first_bin = np.zeros_like(sample.first_tie)
    counts = np.empty(len(bins))
    means = np.empty((len(scores), len(bins)))
    _merge(sample, scores, is_wanted, is_binned, bins, first_bin, counts, means)
    cell_ties = bins.take(sample.cell_ties)
    counts = counts[: first_bin[-1]]
    return sample._replace(
        first_tie=first_bin, counts=counts, cell_ties=cell_ties
    ), means


@compiled
def _merge(
    sample: Sample,
    scores: np.ndarray,
    is_wanted: np.ndarray,
    is_binned: np.ndarray,
    bins: np.ndarray,
    first_bin: np.ndarray,
    counts: np.ndarray,
    means: np.ndarray,
) -> None:
    n_bins = np.uint64(0)
    one = np.uint64(1)
    for column in range(len(is_wanted)):
        for stratum in span(sample.first_stratum, column):
            size = sample.sizes[stratum]
            below = 0.0
            last = math.nan
            for tie in span(sample.first_tie, stratum):
                if not is_wanted[column]:
                    break
                count = sample.counts[tie]
                middle = 2.0 * below + count - size
                below = below + count
                depth = math.sqrt(math.sqrt((size - abs(middle)) / size))
                place = math.copysign(int(_BINS * (1.0 - depth) + 0.5), middle)
                if place != last or not is_binned[column]:
                    last = place
                    counts[n_bins] = 0.0
                    for j in range(len(scores)):
                        means[j, n_bins] = 0.0
                    n_bins += one
                bins[tie] = n_bins - one
                counts[n_bins - one] += count
                for j in range(len(scores)):
                    means[j, n_bins - one] += count * scores[j, tie]
            first_bin[stratum + one] = n_bins
    for j in range(len(scores)):
        for each in range(n_bins):
            means[j, each] /= counts[each]
