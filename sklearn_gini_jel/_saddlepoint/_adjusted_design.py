"""The design of rows whose scores have lost their fit on the covariates."""

from functools import cached_property

import numpy as np
from scipy import sparse

from .._tabulate._layout import combined
from ._design import RowDesign
from .arrays._regression import Fit, Regression
from .arrays._sample import Scored
from .arrays._sums import set_counts
from .covariates._covariate_model import CovariateModel
from .covariates._outcome import MOST_CLASSES
from .layout._design_factor import LEAST_FACTOR, largest_ratios, unit_factors
from .layout._roles import Flags, Roles, differs
from .scores._latent import Intervals
from .scores._of_target import TargetScores, scores_of


class _FinerRoles(Roles):
    @cached_property
    def unit_strata(self) -> np.ndarray:
        """A group of several classes is a stratum. Any other lies in a finer one.

        Gaps can leave a group one class in several finer strata. It stays apart.
        """
        layout = self.layout
        cells = combined(layout.strata, layout.classes)
        is_mixed = differs(self.sizes, layout.groups + 1, cells) & (layout.groups >= 0)
        return np.where(is_mixed, layout.n_strata + layout.groups, self.tested_in)


class AdjustedDesign(RowDesign):
    def __init__(
        self,
        model: CovariateModel,
        present: np.ndarray | None = None,
        complete: RowDesign | None = None,
    ) -> None:
        """`present` marks each column's rows. Without it, one pattern serves all."""
        layout = model.layout
        if present is None:
            present = np.ones((1, len(model.used)), bool)
        self.model = model
        self.classes = layout.classes[layout.subgroups]
        is_usable = set_counts(present, self.classes) >= layout.min_class_size
        self.present = present & is_usable.take(self.classes, axis=1)
        self.fit = model.tested.on(self.present)
        sizes = set_counts(self.present, layout.subgroups)
        strata = np.broadcast_to(layout.strata, sizes.shape)
        marks = model.is_aligned, layout.has_groups, layout.has_groups, False
        flags = Flags._make(np.full(len(present), each) for each in marks)
        super().__init__(
            _FinerRoles(layout, sizes, strata, strata, flags, sizes.sum(axis=1)),
            model.cluster_fits,
            complete,
        )

    def target_scores(self) -> TargetScores:
        """They lose their fit on the covariates, as a column's do."""
        layout = self.model.layout
        intervals = self.model.intervals
        rows = self.places_in_regression
        if intervals is None:
            own = super().target_scores()
        else:
            own = scores_of(Intervals._make(each[:, rows] for each in intervals))

        def vectors(weighting: str) -> np.ndarray:
            scores = (
                own.vectors(weighting).swapaxes(0, 1).take(layout.subgroups, axis=2)
            )
            scores = np.broadcast_to(scores, (len(self.present), *scores.shape[1:]))
            return self.fit.residuals(scores).take(rows, axis=2).swapaxes(0, 1)

        return own._replace(vectors=vectors)

    @property
    def is_adjusted(self) -> bool:
        return True

    @cached_property
    def regression(self) -> Regression:
        return self.model.tested

    @property
    def untuned(self) -> Regression:
        return self.model.untuned

    @cached_property
    def places_in_regression(self) -> np.ndarray:
        return np.argsort(self.model.layout.subgroups)

    @cached_property
    def table_rows(self) -> np.ndarray:
        return self.model.used[self.places_in_regression]

    @property
    def sign_clusters(self) -> np.ndarray | None:
        codes = self.model.sign_clusters
        return None if codes is None else codes[self.places_in_regression]

    def for_columns(self, present: np.ndarray) -> "AdjustedDesign":
        return self if present.all() else AdjustedDesign(self.model, present, self)

    def target_residuals(self, rows: np.ndarray) -> np.ndarray:
        vectors = self.target.weighted_scores().take(
            self.model.layout.subgroups, axis=1
        )
        return self.fit.residuals(vectors[np.newaxis])[0].T[rows]

    def _small_strata(self, rows: np.ndarray) -> np.ndarray:
        return self.model.tested_in[rows]

    def residuals(self, scores: np.ndarray) -> np.ndarray:
        """Of columns x terms x rows."""
        left = self.fit.residuals(scores)
        omitted = self.model.omitted
        return left if omitted is None else omitted.removed_from(left, self.fit)

    @cached_property
    def ranked_fit(self) -> Fit:
        return self.model.ranked.on(self.present)

    @cached_property
    def has_rows(self) -> np.ndarray:
        """Whether a pattern's rows bear the linear terms, and have two classes."""
        has_enough = self.fit.n_free // 2 >= self.model.tested.ends[0]
        has_enough |= self.present.all(axis=1)
        return has_enough & (self.roles.compared_rows > 0) & (self.fit.n_free > 0)

    @cached_property
    def _classes(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Their indicators, centred in the finer strata, and their residuals."""
        layout = self.model.layout
        classes = np.unique(self.classes)
        if len(classes) > MOST_CLASSES or layout.kind.is_ordered:
            return None
        Y = np.equal.outer(classes, self.classes)[np.newaxis] * 1.0
        finer = Regression(
            layout.strata[layout.subgroups], Y[0].T[:, :0], np.zeros(1, int)
        )
        return finer.on(self.present).centred(Y), self.fit.residuals(Y)

    @cached_property
    def class_lengths(self) -> np.ndarray:
        """Patterns x classes: the squared length of each indicator's residuals."""
        lengths = np.zeros((len(self.present), self.model.layout.n_classes))
        classes = np.unique(self.classes)
        if self._classes is not None:
            lengths[:, classes] = (self._classes[1] ** 2).sum(axis=2)
            return lengths
        for label in classes.tolist():
            marks = (self.present * (self.classes == label) * 1.0)[:, np.newaxis]
            lengths[:, label] = (self.fit.residuals(marks) ** 2).sum(axis=(1, 2))
        return lengths

    def class_sums(self, vectors: np.ndarray) -> np.ndarray:
        """Sum the residuals of columns x vectors x rows in each class."""
        sums = np.zeros((*vectors.shape[:2], self.model.layout.n_classes))
        if self._classes is not None:  # It is enough for one side to lose its fit.
            left = self._classes[1].swapaxes(1, 2)
            sums[..., np.unique(self.classes)] = vectors @ left
            return sums
        left = self.fit.residuals(vectors)
        for place in np.ndindex(vectors.shape[:2]):
            sums[place] = np.bincount(self.classes, left[place], sums.shape[2])
        return sums

    def row_factors(self, rows: Scored, patterns: np.ndarray) -> np.ndarray:
        """The variance of the class sums, over that which relabelling gives them."""
        layout = self.model.layout
        cells = rows.cells
        if layout.clusters is not None:  # The groups' sums carry their own variance.
            return np.ones(len(patterns))
        finer = layout.strata[layout.subgroups]
        shape = (len(patterns), layout.n_strata)
        places = cells.columns() * shape[1] + self.roles.tested.codes.take(
            cells.subgroups
        )
        squares = np.einsum("ji,ji->i", rows.scores, rows.scores)
        squares = np.bincount(places, squares, np.prod(shape)).reshape(shape)
        n_free = set_counts(self.present, finer, 1.0 - self.fit.leverages())
        sizes = set_counts(self.present, finer)
        true, assumed = (squares / np.maximum(n, 0.5) for n in (n_free, sizes - 1.0))
        if self._classes is None:  # Some contrast of so many is left nearly whole.
            true, assumed = ((sizes * each).sum(axis=1) for each in (true, assumed))
            return np.maximum(true / np.maximum(assumed, 1e-300), LEAST_FACTOR)
        # `largest_ratios` takes what is small beside 1 for rounding.
        scales = np.maximum(assumed.max(axis=1, keepdims=True), 1e-300)
        whole, left = (
            vectors
            * (variances / scales).take(finer, axis=1)[:, np.newaxis]
            @ vectors.swapaxes(1, 2)
            for vectors, variances in zip(self._classes, (assumed, true), strict=True)
        )
        return np.maximum(largest_ratios(left, whole), LEAST_FACTOR)

    @cached_property
    def unit_factors(self) -> np.ndarray:
        layout = self.model.layout
        absorbed = self.model.tested.strata
        units = layout.units[layout.subgroups]
        n_units = layout.units[-1] + 1
        order = np.argsort(units, kind="stable")
        firsts = np.flatnonzero(np.diff(units[order], prepend=-1))
        fitted = np.add.reduceat(self.fit.vectors().take(order, axis=2), firsts, axis=2)
        (patterns, rows) = np.nonzero(self.present)
        sizes = self.fit.sizes
        sets = patterns * sizes.shape[1] + absorbed[rows]
        centring = sparse.csr_array(
            (sizes.ravel()[sets] ** -0.5, (patterns * n_units + units[rows], sets)),
            (len(sizes) * n_units, sizes.size),
        )
        return unit_factors(self.roles, self.units, centring, fitted.swapaxes(1, 2))
