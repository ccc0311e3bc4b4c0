"""The saddlepoint test of the columns that the JEL may hand over.

It starts from the cells that the JEL has sorted, so the first stages are not compiled.
"""

import numpy as np

from .._statistic._method import Null
from .arrays._sample import Sample, standardise
from .scores._cells import in_turns
from .scores._rank_scores import interval_scores
from .tail._pvalues import judge
from .tail._small_tilt import MOST_CLASSES, small_discounts
from .targets.classes._forms import ClassForms

_CELLS_PER_BATCH = 2**16  # Small enough for the processor's cache.


class _FewClassForms(ClassForms):
    def discounts(self, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        directions = self._terms.solved * self._weights[..., np.newaxis]
        own = self._sample, self._scores, self._terms.spreads
        return small_discounts(*own, directions, is_wanted)


def saddlepoint_pvalues(
    cells: np.ndarray, starts: np.ndarray, class_sizes: np.ndarray, weighting: str
) -> np.ndarray:
    """`cells` has four rows: the rows below a cell, those tied, its class and count.

    Each column's cells begin at its start. Classes of size 0 are not numbered.
    """
    n_classes = class_sizes.shape[1]
    parts = []
    make = _FewClassForms if n_classes <= MOST_CLASSES else ClassForms
    for first, stop in in_turns(np.diff(starts), _CELLS_PER_BATCH):
        own = (
            cells[:, starts[first] : starts[stop]],
            starts[first : stop + 1] - starts[first],
        )
        sample, scores = _sample(*own, class_sizes[first:stop], weighting)
        terms = standardise(sample, scores, orthogonal=True)
        is_ranked = np.ones(stop - first, bool)
        forms = make(sample, terms, n_classes, weighting, is_ranked)
        parts.append(judge(forms, Null()).pvalues)
    # The last bits depend on a column's place in its batch, so they are dropped.
    fractions, exponents = np.frexp(np.concatenate(parts))
    return np.ldexp(fractions.astype(np.float32).astype(float), exponents)


def _sample(
    cells: np.ndarray, starts: np.ndarray, class_sizes: np.ndarray, weighting: str
) -> tuple[Sample, np.ndarray]:
    """Each column is one stratum. Also return its levels' scores, which are centred."""
    below, tied, labels, counts = cells
    is_new = np.diff(below, prepend=-1) != 0
    firsts = np.flatnonzero(is_new)
    first_tie = firsts.searchsorted(starts)
    sizes = class_sizes.sum(axis=1) * 1.0
    level_sizes = tied[firsts] * 1.0
    rows = np.repeat(sizes, np.diff(first_tie))
    middles = (2.0 * below[firsts] + level_sizes - rows) / rows
    columns, classes = np.nonzero(class_sizes)
    first_share = columns.searchsorted(np.arange(len(sizes) + 1))
    sample = Sample(
        first_stratum=np.arange(len(sizes) + 1),
        first_tie=first_tie,
        first_share=first_share,
        first_cell=starts,
        sizes=sizes,
        counts=level_sizes,
        labels=classes.astype(np.uint32),
        shares=class_sizes[columns, classes] / sizes[columns],
        cell_ties=is_new.cumsum(dtype=np.uint32) - np.uint32(1),
        cell_shares=(np.repeat(first_share[:-1], np.diff(starts)) + labels).astype(
            np.uint32
        ),
        cell_counts=counts * 1.0,
        subgroups=np.empty(0, np.uint32),
        tie_of=np.empty(0, np.int32),
    )
    return sample, interval_scores(middles, level_sizes / rows, weighting)
