"""Adds the blocks of terms that the target shows, and forms the finer strata.

Only a term that predicts the target can confound a column, so the search looks at the
target alone, once for all columns.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from ..arrays._regression import Regression, most_terms, regression_on
from ..arrays._sums import varies_in
from ..layout._design_factor import inverse_roots
from ._basis import Basis
from ._candidates import Candidate, Candidates
from ._double_selection import DoubleSelection, OmittedBlock
from ._finer_strata import finer_strata
from ._outcome import Clusters, Outcome

_MOST_BLOCKS = 16  # Each turn refits the model.
# A block joins if its p-value, times the tries that it stands for, is under this.
_GATE = math.log(0.02)
# One that is under this, and cannot join, is worth a warning.
_ALARM = math.log(1e-6)
_MOST_EXACT = 32  # The terms of a wider block are taken as uncorrelated.


class Found(NamedTuple):
    basis: Basis  # With the blocks that joined.
    regression: Regression  # On it, within the strata.
    tested: Regression  # On the finer strata too.
    places: np.ndarray  # Along which those were cut.
    finer: np.ndarray
    omitted: DoubleSelection | None
    is_cut_short: bool

    def with_small_strata(self, design_effect: float) -> "Found":
        finer = finer_strata(self.places, design_effect, allows_small=True)
        return self._replace(finer=finer, tested=self.regression.with_indicators(finer))


class _Evidence(NamedTuple):
    block: Candidate
    log_pvalue: float  # Corrected for its tries, by Bonferroni's rule.
    omitted: OmittedBlock | None  # None if it adds nothing to the basis.


def search(
    basis: Basis,
    strata: list[np.ndarray],
    regression: Regression,
    outcome: Outcome,
    clusters: Clusters,
    pools: np.ndarray,
    *,
    refines: bool,
    subjects: np.ndarray | None,
) -> Found | None:
    """`regression` is on the `basis` and the `strata`. Only `refines` cuts those.

    Rows are ranked within the `pools`. Return None if that spoils the fit.

    The rows of one of the `subjects` are no more evidence for a block than one row.
    Otherwise a covariate of theirs could serve to take out each one's mean.
    """
    n_rows = len(clusters.codes)
    design_effect = clusters.design_effect
    units = np.arange(n_rows) if subjects is None else subjects
    candidates = Candidates(basis.numbers, units)
    # A step is best placed before the splines have bent to follow it.
    linear = regression_on(strata[:1], basis.stages[:1])
    candidates.learn(_whitened(outcome.vectors - outcome.vectors.mean(axis=0)))
    candidates.learn(_whitened(linear.residuals(outcome.vectors)))
    centring = regression_on(strata[:1], [np.empty((n_rows, 0))])
    candidates.learn_index(outcome.leading, centring, n_rows / design_effect)
    candidates.learn_standing(outcome.leading, centring, pools)
    # A stratum in which the target is constant bears no terms.
    is_telling = np.any([varies_in(a, strata[0]) for a in outcome.vectors.T], axis=0)
    witnesses = clusters if subjects is None else Clusters(subjects)
    for n_blocks in range(_MOST_BLOCKS + 1):
        places = clusters.averaged(outcome.places(regression, design_effect)) * refines
        finer = finer_strata(places, design_effect)
        tested = regression.with_indicators(finer)
        score_test = _ScoreTest(tested, outcome.vectors, witnesses)
        blocks = candidates.blocks(score_test.left, strata + basis.factors)
        tested_blocks = (
            list(map(score_test.evidence_for, blocks)) if score_test.left.any() else []
        )
        # Blocks can tie, and rounding errors depend on the order of the rows.
        tested_blocks.sort(key=lambda each: round(each.log_pvalue, 6))
        sizes = np.bincount(tested.strata, is_telling * clusters.worths)
        n_free = np.maximum(sizes - 1.0, 0.0).sum()
        free_df = n_free / 2 - tested.basis.shape[1]
        affordable = [
            each for each in tested_blocks if each.block.n_further_terms < free_df
        ]
        n_left = most_terms(n_rows) - tested.basis.shape[1]
        passing = [
            v
            for v in affordable
            if v.log_pvalue < _GATE and v.block.n_further_terms < n_left
        ]
        if not passing or n_blocks == _MOST_BLOCKS:
            break
        if (best := passing[0].block) is candidates.standing:
            return None
        # Many levels join as a factor, which may be absorbed.
        if best.values is None and best.levels.max() >= _MOST_EXACT:
            basis = basis._replace(factors=[*basis.factors, best.levels])
            regression = regression_on(strata + basis.factors, basis.stages)
        else:
            terms = best.terms().toarray().T
            basis = basis._replace(stages=[*basis.stages, terms])
            regression = regression.extended(terms)
    is_cut_short = any(each.log_pvalue < _ALARM for each in tested_blocks)
    kept = [each.omitted for each in affordable if each.omitted is not None]
    omitted = DoubleSelection(kept) if kept else None
    return Found(basis, regression, tested, places, finer, omitted, is_cut_short)


def _whitened(vectors: np.ndarray) -> np.ndarray:
    """Orthonormal vectors with the same span, or a vector of zeros."""
    vectors = vectors @ inverse_roots((vectors.T @ vectors)[np.newaxis])[0]
    return np.ascontiguousarray(vectors[:, -max(np.sum(vectors.any(axis=0)), 1) :])


class _ScoreTest:
    """The score test of a block for the target, beside the terms so far."""

    def __init__(
        self, regression: Regression, vectors: np.ndarray, clusters: Clusters
    ) -> None:
        self._regression = regression
        self.left = _whitened(regression.residuals(vectors))
        n_rows = len(vectors)
        codes = clusters.codes
        self._damped = clusters.damped
        self._clusters = sparse.csr_array((np.ones(n_rows), (np.arange(n_rows), codes)))
        # A residual is the smaller for its row's leverage, as in a small stratum.
        leverages = regression.leverages + 1.0 / regression.sizes[regression.strata]
        self._squares = (self.left**2).mean(axis=1) / np.maximum(1.0 - leverages, 0.01)
        self._variance = 1.0 / max(n_rows - regression.rank, 1)

    def evidence_for(self, block: Candidate) -> _Evidence:
        vectors = terms = block.terms()
        if terms.shape[0] <= _MOST_EXACT:
            vectors = self._regression.new_directions(terms.toarray().T).T
            root = np.linalg.pinv(terms @ vectors.T)
        else:
            lengths = self._regression.new_lengths(terms)
            root = sparse.csr_array(sparse.diags(np.maximum(lengths, 1e-6) ** -0.5))
            root = root[np.flatnonzero(lengths > 1e-6)]
            vectors = root @ terms
        if not (n_vectors := vectors.shape[0]):
            return _Evidence(block, 0.0, None)
        # The rows of a cluster are no more evidence than one, and a sandwich variance
        # keeps a few rows of a rare class from seeming like many.
        of_clusters = vectors @ self._clusters
        squares = (vectors * vectors).sum(axis=0)
        inflation = max((of_clusters * of_clusters).sum() / squares.sum(), 1.0)
        inflation = self._damped(inflation)
        robust = squares @ self._squares / squares.sum()
        statistic = ((vectors @ self.left) ** 2).sum() / max(self._variance, robust)
        log_pvalue = _log_tail(statistic / inflation, n_vectors * self.left.shape[1])
        omitted = OmittedBlock(terms, sparse.csr_array(root), inflation)
        return _Evidence(block, log_pvalue + math.log(block.tries), omitted)


def _log_tail(chi_square: float, df: int) -> float:
    if (pvalue := chdtrc(df, chi_square)) > 1e-300:
        return math.log(pvalue)
    return -0.5 * (chi_square - df - df * math.log(chi_square / df))
