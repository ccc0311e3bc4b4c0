"""Puts pairs among the stepwise picks, which see only one column at a time."""

from collections import deque

import numpy as np

from ..._scan._whole_table import Scan
from .._ranks import RankTable, centred, unit_vectors
from ._partners import Pairs

_MOST_PAIRS = 200
_MOST_ROWS = 20_000

Step = tuple[int, float]  # A column's position, and its gain.


def with_pairs(
    steps: list[Step], scan: Scan, pairs: Pairs, candidates: np.ndarray, scale: float
) -> list[Step]:
    """A pair comes before the first pick that gains less than each of its columns.

    `scale` turns a pair's share into a gain. The first picks do not depend on how many
    there are, so `max_features` can be lowered after a fit.
    """
    singles = deque(steps)
    together = deque(_pair_steps(scan, pairs, candidates, scale))
    chosen: dict[int, float] = {}
    while len(chosen) < len(steps):
        is_pair = bool(together) and together[0][1] >= singles[0][1]
        position, gain = (together if is_pair else singles).popleft()
        chosen.setdefault(position, gain)
    return list(chosen.items())


def _pair_steps(
    scan: Scan, pairs: Pairs, candidates: np.ndarray, scale: float
) -> list[Step]:
    """A pair counts less if its product resembles that of a stronger pair."""
    own = np.flatnonzero(candidates & (pairs.shares > 0.0))
    own = own[np.argsort(-pairs.shares[own], kind="stable")[:_MOST_PAIRS]]
    if not len(own):
        return []
    others = pairs.partners[own]
    n_rows = scan.columns.n_rows
    wanted = np.isin(np.arange(len(candidates)), [own, others])
    rows = np.random.default_rng(0).permutation(n_rows)[:_MOST_ROWS]
    ranks = RankTable(scan.columns.subset(wanted), scan.n_jobs, rows)
    products = unit_vectors(ranks.take(own)) * unit_vectors(ranks.take(others))
    products = centred(products, np.ones(1, bool))
    products /= np.maximum(np.linalg.norm(products, axis=1, keepdims=True), 1e-300)
    likeness = np.tril(products @ products.T, -1) ** 2
    gains = scale * pairs.shares[own] * (1.0 - likeness.max(axis=1)).clip(0.0) / 2.0
    return [
        (int(position), float(gains[index]))
        for index in np.argsort(-gains, kind="stable")
        for position in (own[index], others[index])
        if candidates[position]
    ]
