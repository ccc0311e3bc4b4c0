"""The scores of an unordered category: the indicators of its levels."""

import numpy as np

from ..._tabulate._pools import Cells
from ..arrays._sample import (
    NO_LENGTH,
    VANISHED,
    Sample,
    Scored,
    Standardised,
    tie_weights,
)

# A level stands alone if it expects this many rows outside the largest class. Beside a
# rare class that would pool nearly all, so it also does if it has enough rows itself.
_FEWEST_EXPECTED = 3
_ENOUGH_ROWS = 10
_MOST_SCORES = 2**23  # Cells x levels.
# Each level that stands alone is a score for every row, which takes memory.
_FEWEST_LEVELS = 16
_MOST_LEVELS = 512
POOLED = 0


def pooled_levels(
    levels: np.ndarray, classes: np.ndarray, n_cells: int | None
) -> np.ndarray:
    """A new code for each level. Those that are too rare to tell anything share one.

    `levels` and `classes` are those of the rows that count. Only the margins decide,
    so the null law holds. `n_cells` bounds how many cells each level can have, or is
    None if indicators will not be formed.
    """
    counts = np.bincount(levels)
    sizes = np.bincount(classes)
    outside = len(classes) - sizes.max(initial=0)
    is_expected = counts * outside >= _FEWEST_EXPECTED * len(classes)
    kept = np.flatnonzero(is_expected | (counts >= _ENOUGH_ROWS))
    kept = kept[np.argsort(-counts[kept], kind="stable")]
    # Canonical variates number as many as the classes, if those are the fewer.
    n_scores = min(len(kept), len(sizes)) * min(len(levels), len(kept) * len(sizes))
    if n_cells is None and max(n_scores, len(kept) * len(sizes)) > 4 * _MOST_SCORES:
        n_cells = len(sizes)
    if n_cells is not None:
        most = max(_MOST_SCORES // len(levels), int((_MOST_SCORES / n_cells) ** 0.5))
        kept = kept[: np.clip(most, _FEWEST_LEVELS, _MOST_LEVELS)]
    codes = np.full(len(counts), POOLED)
    codes[kept] = np.arange(1, len(kept) + 1)
    return codes


def indicator_rows(cells: Cells) -> Scored:
    """For one column, whose keys are its levels."""
    scores = np.equal.outer(np.unique(cells.keys), cells.keys) * 1.0
    return Scored(cells, scores, np.zeros(1, bool))


def canonical_rows(cells: Cells, classes: np.ndarray) -> tuple[Scored, int]:
    """For independent rows: the few scores in which the classes differ.

    These are the table's canonical variates. Every other contrast of the levels has
    Q = 0, so only their number is needed, which is returned too.
    """
    levels, classes = (
        np.unique(each, return_inverse=True)[1] for each in (cells.keys, classes)
    )
    table = np.zeros((levels.max() + 1, classes.max() + 1))
    table[levels, classes] = cells.counts
    expected = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum())
    left, lengths, _ = np.linalg.svd(
        (table - expected) / np.sqrt(expected), full_matrices=False
    )
    n_terms = max(int(np.sum(lengths > 1e-9)), 1)
    scores = left[:, :n_terms].T * np.sqrt(table.sum() / table.sum(axis=1))
    rows = Scored(cells, scores.take(levels, axis=1), np.zeros(1, bool))
    return rows, len(table) - 1 - n_terms


def principal_terms(sample: Sample, scores: np.ndarray, n_hidden: int) -> Standardised:
    """Orthogonal terms for one column, which do not depend on the order of its levels.

    As many terms as units would fit any labels alike, so half that many are kept.
    """
    weights = tie_weights(sample)
    lengths, vectors = np.linalg.eigh(scores * weights @ scores.T)
    floor = max(VANISHED * lengths[-1], NO_LENGTH * sample.sizes.sum())
    n_free = int(sample.sizes.sum()) - len(sample.sizes)
    n_terms = min(int(np.sum(lengths > floor)), max(n_free // 2, 1))
    if not n_terms:
        return Standardised(
            np.zeros((1, len(weights))), np.zeros((1, 1)), n_hidden, is_category=True
        )
    scale = np.sqrt(weights.sum() / lengths[: -n_terms - 1 : -1, np.newaxis])
    terms = scale * (vectors[:, : -n_terms - 1 : -1].T @ scores)
    terms *= np.where(terms**3 @ weights < 0.0, -1.0, 1.0)[:, np.newaxis]
    return Standardised(
        np.ascontiguousarray(terms),
        np.full((1, n_terms), weights.sum()),
        n_hidden,
        is_category=True,
    )


def ordered_levels(
    levels: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, float]:
    """A category as a number: each row's level, by its first canonical variate.

    `residuals` are the target's, as rows x its scores. Also return the share of that
    number's effect that is not owed to its order having been fitted: the ratio of two
    adjusted R squareds, with a term for each level and with one term.
    """
    levels, counts = np.unique(levels, return_inverse=True, return_counts=True)[1:]
    if len(counts) <= 2:
        return levels, 1.0
    sums = np.transpose([np.bincount(levels, each) for each in residuals.T])
    sums = sums / np.sqrt(counts)[:, np.newaxis]
    scores = sums @ np.linalg.eigh(sums.T @ sums)[1][:, -1] / np.sqrt(counts)
    scores = scores / (np.abs(scores).max() or 1.0) * 2.0**30
    explained = (sums**2).sum() / max((residuals**2).sum(), 1e-300)
    many, one = (
        (explained * (len(levels) - 1) - df) / max(len(levels) - 1 - df, 1)
        for df in (len(counts) - 1, 1)
    )
    return np.rint(scores).astype(np.int64)[levels], many / one if many > 0.0 else 0.0
