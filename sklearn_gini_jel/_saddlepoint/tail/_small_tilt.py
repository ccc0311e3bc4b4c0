"""The tilt of `_tilt`, for one stratum with few classes, in NumPy.

The default method needs only this case, and the general kernel would add half to its
first compile. Arrays are columns x classes x bins.
"""

import numpy as np

from ..arrays._sample import Sample, part_sums
from ._bins import binned
from ._tilt import corrected_root

MOST_CLASSES = 6  # With more, the kernel is much the faster.
_TOLERANCE = 2e-6
_MOST_STEPS = 60
_PRODUCT_BINS = 24, 12  # The second factor's bins act as classes, which cost more.


def small_discounts(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    directions: np.ndarray,
    is_wanted: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return f and B. `directions` are columns x terms x classes."""
    sample, scores = binned(
        sample, scores, np.ones_like(is_wanted), np.ones_like(is_wanted)
    )
    lengths = np.diff(sample.first_tie)
    (n_columns, n_terms, n_classes) = directions.shape
    is_bin = np.arange(lengths.max()) < lengths[:, np.newaxis]
    counts = np.zeros(is_bin.shape)
    means = np.zeros((n_terms, *is_bin.shape))
    counts[is_bin] = sample.counts
    means[:, is_bin] = scores[:, : len(sample.counts)]
    shares = np.zeros((n_columns, n_classes))
    columns = sample.share_columns()
    shares[columns, sample.labels] = sample.shares

    directions = (
        directions - np.einsum("cjk,ck->cj", directions, shares)[..., np.newaxis]
    )
    gains = directions.swapaxes(1, 2) @ means.swapaxes(0, 1)
    of_cells = columns[sample.cell_shares]
    places = (
        of_cells,
        sample.labels[sample.cell_shares],
        sample.cell_ties - sample.first_tie[of_cells],
    )
    targets = part_sums(sample.cell_counts * gains[places], sample.first_cell)
    scales = sample.sizes / (sample.sizes - 1.0)
    gains *= np.sqrt(scales)[:, np.newaxis, np.newaxis]
    variances = np.einsum("ck,cb,ckb->c", shares, counts, gains * gains)
    hidden = spreads - scales * (counts * means * means).sum(axis=2)
    lost = np.einsum("jc,ck,cjk->c", hidden.clip(0.0), shares, directions * directions)

    discounts = np.ones(n_columns)
    own = np.flatnonzero(is_wanted & (targets > 0.0))
    deviations = np.sqrt(variances[own])
    deviates = targets[own] / deviations
    gains = gains[own] / deviations[:, np.newaxis, np.newaxis]
    discounts[own] = (_roots(gains, counts[own], shares[own], deviates) / deviates) ** 2
    return discounts, variances + lost


def _roots(
    gains: np.ndarray, counts: np.ndarray, shares: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """r*, by Newton's method for the tilt and the classes' offsets together."""
    (n_columns, n_classes) = shares.shape
    sizes = shares * counts.sum(1, keepdims=True)
    wanted = np.column_stack([targets, sizes])
    diagonal = np.arange(1, n_classes + 1)
    logs = np.log(np.maximum(shares, 1e-300))
    points, moves = np.zeros((2, n_columns, n_classes + 1))
    moves[:, 0] = targets / np.maximum(targets * np.abs(gains).max(axis=(1, 2)) / 4, 1)
    values, squares, curvatures = np.zeros((3, n_columns))
    own = np.arange(n_columns)
    for _ in range(_MOST_STEPS):
        tried = points[own] + moves[own]
        g = gains[own]
        m = counts[own]
        powers = (
            tried[:, :1, np.newaxis] * g + (tried[:, 1:] + logs[own])[..., np.newaxis]
        )
        tops = powers.max(axis=1, keepdims=True)
        chances = np.exp(powers - tops)
        masses = chances.sum(axis=1, keepdims=True)
        chances /= masses
        found = (m * (tops + np.log(masses))[:, 0]).sum(1) - (tried * wanted[own]).sum(
            1
        )

        table = chances * m[:, np.newaxis]
        gaps = g - (chances * g).sum(axis=1, keepdims=True)
        slopes = np.column_stack([np.einsum("ckb,ckb->c", table, g), table.sum(axis=2)])
        second = np.empty((len(own), n_classes + 1, n_classes + 1))
        second[:, 0, 0] = np.einsum("ckb,ckb,ckb->c", table, gaps, gaps) + 1e-14
        second[:, 0, 1:] = second[:, 1:, 0] = np.einsum("ckb,ckb->ck", table, gaps)
        second[:, 1:, 1:] = -table @ chances.swapaxes(1, 2)
        second[:, diagonal, diagonal] += slopes[:, 1:] + 1e-10 * (sizes[own] + 1.0)
        # Raising all offsets alike changes nothing, so this pins that direction down.
        second[:, 1:, 1:] += np.einsum("ck,cl->ckl", shares[own], sizes[own])
        inverses = np.linalg.inv(second)
        left = wanted[own] - slopes
        steps = np.einsum("cij,cj->ci", inverses, left)
        falls = np.einsum("ci,ci->c", steps, left)

        is_better = found <= values[own]
        moves[own[~is_better]] *= 0.25  # The step overshot, so go back most of the way.
        better = own[is_better]
        points[better] = tried[is_better]
        values[better] = found[is_better]
        limits = 3.0 * np.abs(tried[:, :1]) / np.maximum(np.abs(steps[:, :1]), 1e-300)
        moves[better] = (steps * np.minimum(limits, 1.0))[is_better]
        squares[better] = -2.0 * found[is_better]
        curvatures[better] = 1.0 / inverses[is_better, 0, 0]
        own = own[~is_better | (falls > -2.0 * _TOLERANCE * found)]
        if not len(own):
            break
    roots: np.ndarray = corrected_root(
        squares, points[:, 0] * np.sqrt(curvatures.clip(0))
    )
    return roots


def product_discounts(
    first: np.ndarray, second: np.ndarray, present: np.ndarray
) -> np.ndarray:
    """The discount of a sum of products, when one of two centred factors is shuffled.

    The arrays are sums x rows. Bins of equal width keep a factor's long tail apart.
    """
    n_sums = len(first)
    lines = np.broadcast_to(np.arange(n_sums)[:, np.newaxis], first.shape)[present]
    counts = []
    means = []
    places = []
    for values, n_bins in zip((first, second), _PRODUCT_BINS, strict=True):
        lows = values.min(axis=1)
        widths = np.ptp(values, axis=1) * (1.0 + 1e-9)
        values = values[present]
        bins = ((values - lows[lines]) * (n_bins / widths)[lines]).astype(int)
        places.append(bins + n_bins * lines)
        sizes, sums = (
            np.bincount(places[-1], weights, n_sums * n_bins).reshape(n_sums, n_bins)
            for weights in (None, values)
        )
        mean = sums / np.maximum(sizes, 1)
        counts.append(sizes)
        means.append(mean / np.sqrt((sizes * mean * mean).sum(axis=1, keepdims=True)))
    n_rows = present.sum(axis=1, keepdims=True)
    means[1] *= np.sqrt(n_rows)
    products = means[0].ravel()[places[0]] * means[1].ravel()[places[1]]
    sums = np.bincount(lines, products, n_sums)
    gains = np.einsum("c,ck,cb->ckb", np.sign(sums), means[1], means[0])
    discounts = np.zeros(n_sums)
    own = np.abs(sums) > 0.1
    if own.any():
        shares = (counts[1] / n_rows)[own]
        deviates = np.abs(sums[own])
        roots = _roots(gains[own], counts[0][own], shares, deviates)
        discounts[own] = (roots / deviates) ** 2
    return discounts
