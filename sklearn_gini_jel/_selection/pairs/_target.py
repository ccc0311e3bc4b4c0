"""The target, as the test of pairs sees it: classes, or one score."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._saddlepoint._view import View
from ..._tabulate._kinds import CLASSES, NUMBERS, SURVIVAL, Kind
from .._ranks import centred


@dataclass(frozen=True)
class ClassTarget:
    """Asks whether a product of two columns has the same mean in every class."""

    rows: np.ndarray  # Those that are used, class by class.
    sizes: np.ndarray

    def screen(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Roughly chi-square, for every pair of these unit vectors."""
        n_rows = len(self.rows)
        edges = np.append(0, self.sizes.cumsum()).tolist()
        total = None
        squares = np.zeros((len(left), len(right)), np.float32)
        # Helmert's contrasts: each class against all those before it.
        for start, stop in pairwise(edges):
            sums = left[:, start:stop] @ right[:, start:stop].T
            if total is None:
                total = sums
                continue
            size = stop - start
            contrast = sums - total * (size / start)
            contrast *= n_rows * (start / (size * stop)) ** 0.5
            squares += np.square(contrast, out=contrast)
            total += sums
        return squares

    def direction(
        self, products: np.ndarray, present: np.ndarray, variances: np.ndarray
    ) -> np.ndarray:
        """The contrast of the classes that shows most, for rows of these variances.

        It is the one behind Cochran's Q for the classes' means.
        """
        sums, counts, spreads = map(self._by_class, (products, present, variances))
        precisions = 1.0 / np.where(spreads > 0.0, spreads, np.inf)
        weights = (counts * counts * precisions).sum(axis=1, keepdims=True)
        mean = (counts * sums * precisions).sum(axis=1, keepdims=True)
        mean /= np.maximum(weights, 1e-300)
        return ((sums - mean * counts) * precisions).repeat(self.sizes, 1) * present

    def degrees_of_freedom(self, present: np.ndarray) -> np.ndarray:
        return np.maximum(np.count_nonzero(self._by_class(present), axis=1) - 1, 1)

    def _by_class(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.sizes.cumsum() - self.sizes, 1, float)


@dataclass(frozen=True)
class ScoreTarget:
    """Asks whether a product of two columns is correlated with the target's score."""

    rows: np.ndarray
    score: np.ndarray  # Centred, with a variance of 1.

    def screen(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        weights = (self.score * len(self.rows) ** 0.5).astype(np.float32)
        return np.square((left * weights) @ right.T)

    def direction(
        self, products: np.ndarray, present: np.ndarray, variances: np.ndarray
    ) -> np.ndarray:
        return centred(np.broadcast_to(self.score, present.shape), present)

    def degrees_of_freedom(self, present: np.ndarray) -> np.ndarray:
        return np.ones(len(present), int)


@dataclass(frozen=True)
class SurvivalTarget(ScoreTarget):
    """A row is at risk after its entry, up to and including its exit."""

    entries: np.ndarray
    exits: np.ndarray
    is_event: np.ndarray

    def within_risk_sets(
        self, own: np.ndarray, other: np.ndarray, present: np.ndarray
    ) -> np.ndarray:
        """A chi-square that holds even if follow-up depends on the columns.

        The rows at risk then change with time. So each event's product is taken about
        their means, and compared with their covariance.
        """
        first = own[:, self.is_event]
        second = other[:, self.is_event]
        counts = np.maximum(self._sums_at_risk(present), 1.0)
        means = [self._sums_at_risk(v) / counts for v in (own, other, own * other)]
        terms = (first - means[0]) * (second - means[1])
        terms = (terms - means[2] + means[0] * means[1]) * present[:, self.is_event]
        return terms.sum(axis=1) ** 2 / np.maximum((terms * terms).sum(axis=1), 1e-6)

    def _sums_at_risk(self, values: np.ndarray) -> np.ndarray:
        """For each event, sum the rows that have entered, less those that have left."""
        sums = []
        for keys in self.entries, self.exits:
            order = np.argsort(keys)
            before = keys[order].searchsorted(self.exits[self.is_event])
            running = np.pad(values[:, order].cumsum(1, float), ((0, 0), (1, 0)))
            sums.append(running[:, before])
        return sums[0] - sums[1]


PairTarget = ClassTarget | ScoreTarget


def pair_target(view: View) -> PairTarget:
    return _OF_KIND[view.rows.kind](view)


def _of_classes(view: View) -> ClassTarget:
    rows = view.rows.used
    codes = view.rows.labels.codes[rows]
    sizes = np.bincount(codes)
    return ClassTarget(rows[np.argsort(codes, kind="stable")], sizes[sizes > 0])


def _of_numbers(view: View) -> ScoreTarget:
    score = view.target_score[view.rows.used]
    return ScoreTarget(view.rows.used, (score - score.mean()) / (score.std() or 1.0))


def _of_survival(view: View) -> SurvivalTarget:
    plain = _of_numbers(view)
    layout = view.rows.layout
    subgroups = layout.subgroups[plain.rows]
    exits = layout.classes[subgroups]
    entries = np.full(len(exits), -1)
    if layout.spans is not None:
        entries, exits = layout.spans[:, subgroups]
    is_event = layout.is_event[subgroups]
    return SurvivalTarget(plain.rows, plain.score, entries, exits, is_event)


_OF_KIND: dict[Kind, Callable[[View], PairTarget]] = {
    CLASSES: _of_classes,
    NUMBERS: _of_numbers,
    SURVIVAL: _of_survival,
}
