"""The blocks of further terms that the search tries, a few of the likeliest each."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.tree import DecisionTreeRegressor

from ..._tabulate._layout import combined
from ..arrays._regression import Regression
from ._basis import Number
from ._index import index_terms
from ._standing import standing_terms

_N_LIKELIEST = 3
_N_PAIRS = 10  # Pairs are many, and the commonest to confound.
# The search would take too long over more covariates than these.
_MOST_IN_TRIPLES = 16
_MOST_CROSSED = 12
_MOST_IN_INDEX = 24
_ROWS_PER_LEVEL = 3  # A number with fewer is not tried as a category.
_MINOR = 0.1  # A principal component with less variance is a contrast of near copies.
_ALIKE = 0.99  # The correlation at which raw values add nothing to normal scores.
_MOST_LEAVES = 4
_FEWEST_IN_LEAF = 5
# A split is the best of many, so its p-value is multiplied by its tries.
_TRIES_PER_SPLIT = 20


class Candidate(NamedTuple):
    """A block with a term for each level: the values in its rows, and 0 elsewhere."""

    values: np.ndarray | None  # None stands for ones. A matrix holds whole terms.
    levels: np.ndarray
    tries: float  # How many blocks it was the likeliest of.

    @property
    def n_further_terms(self) -> int:
        """Beyond the first."""
        if self.values is not None and self.values.ndim == 2:
            return self.values.shape[1] - 1
        return int(self.levels.max())

    def terms(self) -> sparse.csr_array:
        """Terms x rows. Values are centred within levels, if there are several."""
        levels = self.levels
        values = self.values
        if values is not None and values.ndim == 2:
            return sparse.csr_array(values.T)
        if values is None:
            values = np.ones(len(levels))
        elif levels.any():
            values = (
                values - (np.bincount(levels, values) / np.bincount(levels))[levels]
            )
        return sparse.csr_array((values, (levels, np.arange(len(levels)))))


class Candidates:
    def __init__(self, numbers: list[Number], units: np.ndarray) -> None:
        """Rows with one code in `units` are no more evidence than one row."""
        n_rows = len(units)
        empty = np.empty((n_rows, 0))
        raw = np.column_stack([empty, *(each.raw for each in numbers)])
        normal = np.column_stack([empty, *(each.normal for each in numbers)])
        normal = (normal - normal.mean(axis=0)) / normal.std(axis=0)
        variances, axes = np.linalg.eigh(raw.T @ raw / n_rows)
        is_minor = (variances > 1e-10) & (variances < _MINOR)
        minor = raw @ axes[:, is_minor] / np.sqrt(variances[is_minor])
        is_skewed = (raw * normal).mean(axis=0) < _ALIKE
        self._monotone = np.hstack([normal, minor])  # All that a tree needs.
        self._variables = np.hstack([self._monotone, raw[:, is_skewed]])
        self._coded = [
            each.codes
            for each in numbers
            if 2
            <= each.codes.max()
            < (combined(units, each.codes).max() + 1) / _ROWS_PER_LEVEL
        ]
        self._raw = raw if 1 < len(numbers) <= _MOST_IN_INDEX else None
        self._scales = [raw, normal] if is_skewed.any() else [raw]
        self._learned: list[Candidate] = []
        self.standing: Candidate | None = None

    def learn(self, target: np.ndarray) -> None:
        """Keep the leaves of a tree for this rows x vectors array, for every turn."""
        self._learned += self._leaves(target)

    def learn_index(
        self, target: np.ndarray, strata: Regression, n_units: float
    ) -> None:
        """Likewise a single-index model, if there are several numbers."""
        if self._raw is not None:
            terms = index_terms(self._raw, target, strata, n_units)
            if terms is not None:
                self._learned.append(Candidate(terms, np.zeros(len(terms), int), 1))

    def learn_standing(
        self, target: np.ndarray, strata: Regression, pools: np.ndarray
    ) -> None:
        """Likewise the expected ranks, if rows are ranked within several `pools`."""
        if pools.any() and self._monotone.size:
            terms = standing_terms(self._scales, target, strata, pools)
            self.standing = Candidate(terms, np.zeros(len(terms), int), 1)
            self._learned.append(self.standing)

    def blocks(
        self, left: np.ndarray, factors: list[np.ndarray]
    ) -> Iterator[Candidate]:
        """`left` are the target's residuals, and `factors` are in the basis."""
        factors = [each for each in factors if each.any()]
        yield from self._learned
        yield from self._leaves(left)
        yield from self._products(left)
        for levels in factors:
            yield from self._slopes(left, levels, len(factors))
        narrowest = sorted(factors, key=np.max)[:_MOST_CROSSED]
        crossed = [combined(*pair) for pair in combinations(narrowest, 2)]
        crossed = [c for c in crossed if c.max() < len(c) / _ROWS_PER_LEVEL]
        for family in crossed, self._coded:
            statistics = [
                _score_statistics(left, np.ones((len(left), 1)), each)[0]
                for each in family
            ]
            for index in _likeliest(np.array(statistics)):
                yield Candidate(None, family[index], len(family))

    def _slopes(
        self, left: np.ndarray, levels: np.ndarray, n_factors: int
    ) -> Iterator[Candidate]:
        variables = self._variables
        if variables.size and levels.max() < len(levels) / _ROWS_PER_LEVEL:
            members = Candidate(None, levels, 1).terms()
            means = members @ variables / np.bincount(levels)[:, np.newaxis]
            for index in _likeliest(
                _score_statistics(left, variables - means[levels], levels)
            ):
                yield Candidate(
                    variables[:, index], levels, variables.shape[1] * n_factors
                )

    def _products(self, left: np.ndarray) -> Iterator[Candidate]:
        """Of two variables, and of three."""
        variables = self._variables
        one_level = np.zeros(len(left), int)
        statistics = _pair_statistics(left, variables, np.ones(len(left)))
        statistics = np.triu(statistics)
        n_variables = len(statistics)
        n_pairs = n_variables * (n_variables + 1) // 2
        for index in _likeliest(statistics.ravel(), min(n_pairs, _N_PAIRS)):
            product = variables[:, divmod(index, n_variables)].prod(axis=1)
            yield Candidate(product, one_level, n_pairs)

        some = variables[
            :, _likeliest((statistics + statistics.T).sum(0), _MOST_IN_TRIPLES)
        ]
        statistics = np.zeros((some.shape[1],) * 3)
        for i, third in enumerate(some.T):
            statistics[i, i:, i:] = np.triu(_pair_statistics(left, some[:, i:], third))
        for index in _likeliest(statistics.ravel()):
            product = some[:, np.unravel_index(index, statistics.shape)].prod(axis=1)
            yield Candidate(product, one_level, (len(statistics) + 1) ** 3 / 6)

    def _leaves(self, target: np.ndarray) -> list[Candidate]:
        """Of a small regression tree, after each of its splits."""
        if not self._monotone.size:
            return []
        variables = np.ascontiguousarray(self._monotone, np.float32)
        tree = DecisionTreeRegressor(
            max_leaf_nodes=_MOST_LEAVES,
            min_samples_leaf=_FEWEST_IN_LEAF,
            random_state=0,
        )
        # The checks of input would touch the warning filters.
        tree.fit(variables, target, check_input=False)
        paths = tree.decision_path(variables, check_input=False).toarray()
        tries = _TRIES_PER_SPLIT * variables.shape[1]
        # Each split adds the next two nodes.
        return [
            Candidate(None, _deepest(paths[:, : 2 * n + 1]), float(tries) ** n)
            for n in range(1, paths.shape[1] // 2 + 1)
        ]


def _deepest(paths: np.ndarray) -> np.ndarray:
    nodes = (paths * np.arange(paths.shape[1])).max(axis=1)
    return np.unique(nodes, return_inverse=True)[1]


def _likeliest(statistics: np.ndarray, count: int = _N_LIKELIEST) -> list[int]:
    return np.argsort(-statistics, kind="stable")[:count].tolist()


def _score_statistics(
    left: np.ndarray, variables: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """A rough score statistic for each variable times the levels, standardised."""
    members = Candidate(None, levels, 1).terms()
    sums = sum(
        (members @ (variables * vector[:, np.newaxis])) ** 2 for vector in left.T
    )
    totals = (sums / np.maximum(members @ variables**2, 1e-9)).sum(axis=0)
    return (totals / (left**2).mean(axis=0).sum() - levels.max()) / (
        levels.max() ** 0.5
    )


def _pair_statistics(
    left: np.ndarray, variables: np.ndarray, third: np.ndarray
) -> np.ndarray:
    """Likewise for the product of each pair and a third, up to a constant."""
    scaled = variables.T * third
    sums = sum(((scaled * vector) @ variables) ** 2 for vector in left.T)
    return sums / np.maximum(scaled**2 @ variables**2, 1e-9)
