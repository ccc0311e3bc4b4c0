"""Each term's quadratic form, Q = S' V+ S.

V is the Laplacian of a graph on the classes, which strata connect. Conjugate gradients
solve it without a matrix, and one stratum needs no solver. Long chains of classes would
take a step for each link, so those go to a sparse factorisation.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..._runtime._compile import compiled, compiled_summing, kernel, span
from ..arrays._sample import Sample, Standardised

_FLAT = 1e-16  # A stratum's squared length under this share of the whole is rounding.
_SOLVED = 1e-17  # The squared residual, over its first value plus one.
_MOST_STEPS = 64


class Terms(NamedTuple):
    """For each column and term; the last four also for each class."""

    spreads: np.ndarray  # Terms x strata: n/(n - 1) times the sum of squared scores.
    dfs: np.ndarray  # The rank of V.
    quadratics: np.ndarray
    sums: np.ndarray  # S.
    masses: np.ndarray  # V is diag(masses), less an outer product for each stratum.
    variances: np.ndarray  # The diagonal of V.
    solved: np.ndarray  # V+ S, up to a constant in each connected part.


def find_terms(sample: Sample, standardised: Standardised, n_classes: int) -> Terms:
    scores, lengths = standardised[:2]
    terms = Terms(
        np.empty((len(scores), len(sample.sizes))),
        np.zeros(lengths.shape, np.int64),
        np.zeros(lengths.shape),
        *np.zeros((4, *lengths.shape, n_classes)),
    )
    _add_moments(sample, scores, _FLAT * lengths.max(axis=1), terms)
    if np.diff(sample.first_stratum).max() <= 1:  # Then S / masses solves V x = S.
        np.divide(terms.sums, terms.masses, terms.solved, where=terms.masses > 0.0)
        terms.dfs[:] = np.maximum(np.count_nonzero(terms.masses, axis=2) - 1, 0)
        terms.quadratics[:] = np.einsum("cjk,cjk->cj", terms.solved, terms.sums)
        return terms
    _solve_all(sample, terms, np.empty(n_classes, np.uint32), np.empty((3, n_classes)))
    for column, j in np.argwhere(np.isnan(terms.quadratics)):
        terms.solved[column, j] = _solve_directly(sample, terms, column, j)
        terms.quadratics[column, j] = terms.solved[column, j] @ terms.sums[column, j]
    return terms


@compiled_summing
def _add_moments(
    sample: Sample, scores: np.ndarray, least: np.ndarray, terms: Terms
) -> None:
    for column in range(len(least)):
        for j in range(len(scores)):
            for stratum in span(sample.first_stratum, column):
                square = 0.0
                size = sample.sizes[stratum]
                for tie in span(sample.first_tie, stratum):
                    square += sample.counts[tie] * scores[j, tie] * scores[j, tie]
                spread = (square > least[column]) * square * size / (size - 1.0)
                terms.spreads[j, stratum] = spread
                if not spread:
                    continue
                for share in span(sample.first_share, stratum):
                    label = sample.labels[share]
                    part = sample.shares[share]
                    terms.masses[column, j, label] += spread * part
                    terms.variances[column, j, label] += spread * part * (1.0 - part)
        # With the terms innermost, no sum has to wait for the one before it.
        sums = terms.sums[column]
        for stratum in span(sample.first_stratum, column):
            for cell in span(sample.first_cell, stratum):
                label = sample.labels[sample.cell_shares[cell]]
                tie = sample.cell_ties[cell]
                count = sample.cell_counts[cell]
                for j in range(len(scores)):
                    sums[j, label] += (
                        count * scores[j, tie] * (terms.spreads[j, stratum] > 0.0)
                    )


@compiled
def _solve_all(
    sample: Sample, terms: Terms, parents: np.ndarray, scratch: np.ndarray
) -> None:
    for column in range(len(terms.dfs)):
        for j in range(len(terms.spreads)):
            terms.dfs[column, j] = _rank(sample, column, terms.spreads[j], parents)
            terms.quadratics[column, j] = solve(
                sample,
                column,
                terms.spreads[j],
                terms.masses[column, j],
                terms.sums[column, j],
                terms.solved[column, j],
                scratch,
                _MOST_STEPS,
            )


@kernel
def _rank(sample: Sample, column: int, spreads: np.ndarray, parents: np.ndarray) -> int:
    """The classes less the connected parts of their graph, by union and find."""
    for label in range(len(parents)):
        parents[label] = label
    rank = 0
    for stratum in span(sample.first_stratum, column):
        if rank == len(parents) - 1:
            break
        if spreads[stratum] > 0.0:
            root = -1
            for share in span(sample.first_share, stratum):
                top = sample.labels[share]
                while parents[top] != top:
                    parents[top] = parents[parents[top]]
                    top = parents[top]
                root = top if root < 0 else root
                parents[top] = root
                rank += top != root
    return rank


@kernel
def solve(
    sample: Sample,
    column: int,
    spreads: np.ndarray,
    masses: np.ndarray,
    sums: np.ndarray,
    solved: np.ndarray,
    scratch: np.ndarray,
    most_steps: int,
) -> float:
    """Solve V x = S into `solved`, and return Q; or NaN, if the steps run out."""
    residual = scratch[0]
    step = scratch[1]
    product = scratch[2]
    labels = sample.labels
    shares = sample.shares
    for k in range(len(sums)):
        solved[k] = 0.0
        residual[k] = sums[k]
        step[k] = 0.0
    quadratic = 0.0
    first = 0.0
    last = np.inf
    for _ in range(most_steps):
        error = 0.0
        for k in range(len(sums)):
            product[k] = residual[k] / masses[k] if masses[k] else 0.0
            error += residual[k] * product[k]
        first = first or error
        if error <= _SOLVED * (first + 1.0):
            return quadratic
        for k in range(len(sums)):
            step[k] = product[k] + error / last * step[k]
            product[k] = masses[k] * step[k]
        for stratum in span(sample.first_stratum, column):
            mean = 0.0
            for share in span(sample.first_share, stratum):
                mean += shares[share] * step[labels[share]]
            for share in span(sample.first_share, stratum):
                product[labels[share]] -= spreads[stratum] * shares[share] * mean
        curvature = 0.0
        for k in range(len(sums)):
            curvature += step[k] * product[k]
        if curvature <= 1e-12 * error:  # What is left is rounding, outside V's range.
            return quadratic
        for k in range(len(sums)):
            solved[k] += error / curvature * step[k]
            residual[k] -= error / curvature * product[k]
        quadratic = quadratic + error * error / curvature
        last = error
    return np.nan


def _solve_directly(sample: Sample, terms: Terms, column: int, j: int) -> np.ndarray:
    """V is the Laplacian of classes and strata, with the strata eliminated."""
    first, stop = sample.first_stratum[column : column + 2]
    own = slice(*sample.first_share[[first, stop]])
    strata = np.repeat(
        np.arange(stop - first), np.diff(sample.first_share[first : stop + 1])
    )
    sums = terms.sums[column, j]
    weights = terms.spreads[j, first + strata]
    size = len(sums) + stop - first
    links = sparse.csr_array(
        (weights * sample.shares[own], (sample.labels[own], len(sums) + strata)),
        (size, size),
    )
    links = links + links.T
    links.eliminate_zeros()
    # Tying one node of each connected part to the ground makes the solution unique.
    diagonal = links.sum(axis=1)
    roots = np.unique(connected_components(links)[1], return_index=True)[1]
    diagonal[roots] += diagonal.max()
    laplacian = sparse.csc_matrix(sparse.diags(diagonal) - links)
    factors = splu(laplacian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return factors.solve(np.append(sums, np.zeros(stop - first)))[: len(sums)]
