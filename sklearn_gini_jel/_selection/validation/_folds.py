"""Fits a selector on one fold, and scores a model on each number of its columns."""

from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.dummy import DummyClassifier, DummyRegressor

from ..._inputs._adapters import as_table
from ..._inputs._adapters._adapter import is_from
from ..._inputs._adapters._convert import take_columns
from ..._runtime._interrupt import Cancellation, raise_if_cancelled
from ..._runtime._messages import recorded_warnings
from .._findings import Findings
from .._fit import findings_of, read_table
from .._parameters import Parameters
from ._outcome import parts_of
from ._ridge import encoded, ridge
from ._routing import Routed
from ._splits import take_rows

Scoring = Callable[..., float]


class Fold(NamedTuple):
    order: np.ndarray  # The columns that passed, best first.
    scores: np.ndarray  # For each count.
    warnings: dict[str, str]


@dataclass(frozen=True)
class Trial:
    """All that the folds share."""

    parameters: Parameters
    estimator: Any  # None stands for the ridge model.
    scoring: Scoring
    counts: np.ndarray
    X: Any
    y: Any
    outcome: Any  # y, as the estimator gets it.
    of_rows: dict[str, Any]
    metadata: Routed
    # scikit-learn keeps its configuration for each thread, so a fold must be given it.
    config: dict[str, Any] = field(default_factory=get_config)
    cancellation: Cancellation = field(default_factory=Cancellation)

    def run(self, name: str, train: np.ndarray, test: np.ndarray) -> Fold:
        with (
            self.cancellation.watched(),
            config_context(**self.config),
            recorded_warnings(hold=True) as messages,
        ):
            try:
                X = take_rows(self.X, train)
                y = take_rows(self.y, train)
                of_rows = {k: take_rows(v, train) for k, v in self.of_rows.items()}
                reading = read_table(
                    self.parameters, as_table(X), y, of_rows, is_fold=True
                )
                findings = findings_of(self.parameters, reading, is_fold=True)
                findings = findings.for_any_count(self.parameters.rule)
                order = findings.passing(self.parameters.rule)[: self.counts[-1]]
                scores = self._scores(findings, len(order), train, test)
            except ValueError as error:
                raise ValueError(
                    f"{name} cannot be fitted and scored on its {len(train):,} "
                    f"training rows, {len(test):,} test rows and "
                    f"{self.X.shape[1]:,} feature(s): {error}{self._advice(str(error))}"
                ) from error
        return Fold(order, scores, messages)

    def _advice(self, message: str) -> str:
        parts = parts_of(self.estimator)
        if "column" in message and any(isinstance(p, ColumnTransformer) for p in parts):
            return (
                "\nThe estimator gets only the selected columns, so let its "
                "ColumnTransformer find them with make_column_selector, not by name."
            )
        if "string" in message and self.estimator is not None:
            return (
                "\nThe estimator gets text as it came. Encode it there, with a "
                "ColumnTransformer and make_column_selector, or pass "
                "non_numeric='drop'."
            )
        return ""

    def _of_rows(self, metadata: dict[str, Any], rows: np.ndarray) -> dict[str, Any]:
        """Those with a value for each row are cut to these rows."""
        found = dict(metadata)
        for key, value in found.items():
            is_listed = isinstance(value, Sized) and not isinstance(
                value, str | Mapping
            )
            if is_listed and np.shape(value)[:1] == self.X.shape[:1]:
                found[key] = take_rows(
                    value if hasattr(value, "shape") else np.asarray(value), rows
                )
        return found

    def _scores(
        self, findings: Findings, n_passing: int, train: np.ndarray, test: np.ndarray
    ) -> np.ndarray:
        counts, places = np.unique(
            self.counts.clip(1, max(n_passing, 1)), return_inverse=True
        )
        rule = self.parameters.rule
        scores = []
        masks = [
            findings.support(replace(rule, max_features=max(count, rule.min_features)))
            for count in counts.tolist()
        ]
        targets = take_rows(self.outcome, train), take_rows(self.outcome, test)
        trials = self._for_ridge if self.estimator is None else self._for_estimator
        for model, for_training, for_test in trials(findings, masks, train, test):
            raise_if_cancelled()
            model.fit(
                for_training,
                targets[0],
                **self._of_rows(self.metadata.estimator, train),
            )
            scores.append(
                self.scoring(
                    model,
                    for_test,
                    targets[1],
                    **self._of_rows(self.metadata.scorer, test),
                )
            )
        if np.isnan(scores).any():
            raise ValueError("its score is NaN. Use fewer folds, or another scoring.")
        return np.array(scores)[places]

    def _for_estimator(
        self, findings: Findings, masks: list[np.ndarray], *rows: np.ndarray
    ) -> Iterator[tuple]:
        """It gets a frame for a frame, so that it can tell the columns by name."""
        libraries = (
            each for each in ("pandas", "polars") if is_from(each, self.X, "DataFrame")
        )
        output = next(libraries, "default")
        tables = [as_table(take_rows(self.X, each)) for each in rows]
        for kept in map(np.flatnonzero, masks):
            parts = (
                take_columns(each, kept, findings.kinds, output) for each in tables
            )
            yield clone(self.estimator), *parts

    def _for_ridge(
        self, findings: Findings, masks: list[np.ndarray], *rows: np.ndarray
    ) -> Iterator[tuple]:
        has_classes = self.parameters.target_type == "classes"
        policy = self.parameters.nan_policy
        matrix, sources = encoded(as_table(self.X), masks[-1], rows[0], policy)
        tables = [matrix[each] for each in rows]
        for kept in masks:
            terms = np.flatnonzero(kept[sources])
            model = ridge(int(kept.sum()), has_classes)
            if not len(terms):
                model = DummyClassifier() if has_classes else DummyRegressor()
            yield model, *(each[:, terms] for each in tables)
