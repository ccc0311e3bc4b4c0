"""The ranks of many columns at once, for the work that compares columns."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.stats import rankdata

from .._inputs._columns import Columns
from .._scan._parallel import map_blocks
from .._tabulate._ranks import rank_block

_TILE_COLUMNS = 1024
_TILE_ENTRIES = 2**23


class RankTable:
    """Twice each mid-rank less one, or 0 for a gap. Sparse columns stay sparse."""

    def __init__(
        self,
        columns: Columns,
        n_jobs: int | None,
        rows: Any = None,
        strata: np.ndarray | None = None,
    ) -> None:
        """Keep the given `rows`, in their order. The default is all.

        With `strata`, all rows are ranked within those, on one common scale.
        """
        self.free_share = 1.0
        self._rows = slice(None) if rows is None else rows
        self.n_rows = columns.n_rows if rows is None else len(rows)
        self._parts: list[Any] = []
        self._sources = np.zeros((3, columns.n_columns), int)
        for positions, ranks in map_blocks(rank_block, columns, 0, n_jobs):
            shape = len(positions), columns.n_rows
            if ranks.is_sparse:
                values = ranks.listed - ranks.unlisted.repeat(np.diff(ranks.starts))
                part = sparse.csr_array((values, ranks.rows, ranks.starts), shape)
            else:
                part = ranks.listed.reshape(shape)[:, self._rows]
            if strata is not None:
                if ranks.is_sparse:
                    part = part.toarray() + ranks.unlisted[:, np.newaxis]
                part = _within_strata(part, strata)
                self.free_share = 1.0 - (strata.max() + 1) / len(strata)
            self._sources[0, positions] = len(self._parts)
            self._sources[1:, positions] = np.arange(len(positions)), ranks.unlisted
            self._parts.append(part)

    def take(self, positions: np.ndarray) -> np.ndarray:
        """Columns x rows."""
        taken = np.empty((len(positions), self.n_rows), np.int32)
        parts, places, ranks_of_zero = self._sources[:, positions]
        for index in np.unique(parts):
            own = parts == index
            found = self._parts[index][places[own]]
            if sparse.issparse(found):
                found = found.toarray()[:, self._rows] + ranks_of_zero[own, np.newaxis]
            taken[own] = found
        return taken

    def tiles(self, n_items: int, shrink: int = 1) -> list[slice]:
        """Cut a list of columns into parts that are cheap to hold in full."""
        width = max(min(_TILE_COLUMNS, _TILE_ENTRIES // self.n_rows) // shrink, 4)
        return [slice(start, start + width) for start in range(0, n_items, width)]


def _within_strata(ranks: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Each stratum's ranks then have the same mean. A gap stays 0."""
    members = sparse.csr_array((np.ones(len(strata)), (np.arange(len(strata)), strata)))
    is_present = ranks > 0
    sizes = is_present @ members
    keys = np.where(is_present, strata * (2.0 * len(strata)) + ranks, np.inf)
    own = rankdata(keys, axis=1) - (sizes.cumsum(axis=1) - sizes)[:, strata]
    shares = np.where(is_present, own - 0.5, 0.0) / np.maximum(sizes, 1)[:, strata]
    scaled: np.ndarray = np.rint(shares * 2**30).astype(np.int32)
    return scaled


def centred(values: np.ndarray, present: np.ndarray, dtype: Any = float) -> np.ndarray:
    """Each line less its mean over the present entries. The others become 0."""
    if present.all():
        return np.subtract(values, values.mean(axis=1, keepdims=True), dtype=dtype)
    counts = np.maximum(present.sum(axis=1, keepdims=True), 1)
    means = (values * present).sum(axis=1, keepdims=True, dtype=float) / counts
    return np.subtract(values, means, dtype=dtype) * present


def unit_vectors(ranks: np.ndarray) -> np.ndarray:
    """Centred ranks of length 1, in single precision."""
    vectors = centred(ranks, ranks > 0, np.float32)
    lengths = np.sqrt(np.square(vectors).sum(axis=1, keepdims=True))
    vectors /= np.where(lengths > 0.0, lengths, 1.0)
    return vectors
