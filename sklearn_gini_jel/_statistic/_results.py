"""What is found of each column."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Route(IntEnum):
    """Where a column's p-value came from, or why the column was not tested."""

    ASYMPTOTIC = 0
    PERMUTATION = 1
    SADDLEPOINT = 2
    BOUND = 3
    BLEND = 4
    PAPER = 5
    CONSTANT = 6
    TOO_FEW_ROWS = 7
    MISSING_VALUES = 8
    NON_NUMERIC = 9
    GIVEN = 10


ROUTE_NAMES = np.array([route.name.lower() for route in Route])
TESTED_ROUTES = ROUTE_NAMES[: Route.CONSTANT]


class Results(NamedTuple):
    """One entry for each column."""

    statistic: np.ndarray
    pvalue: np.ndarray
    gini_covariance: np.ndarray
    n_samples: np.ndarray
    route: np.ndarray
    gap_chance: np.ndarray  # As `GapTest` gives it.
    whole_effect: np.ndarray  # Of a column that determines the target.
    greatest_effect: np.ndarray  # That the target and the column's own ties allow.
    tie_chance: np.ndarray  # That two of the column's rows have the same value.
    top_class: np.ndarray  # The code of the class that lies highest, or NaN.
    auc: np.ndarray  # Of that class.
    trend: np.ndarray
    # For a category with two levels: the trend or the AUC that its flag would have.
    lean: np.ndarray

    @classmethod
    def unscored(cls, n_columns: int, route: Route) -> "Results":
        unset = cls._make(np.full((len(cls._fields), n_columns), np.nan))
        return unset._replace(
            n_samples=np.zeros(n_columns, int),
            route=np.full(n_columns, route, np.int8),
        )

    @classmethod
    def untestable(cls, n_columns: int) -> "Results":
        """No rows could be compared."""
        return cls.unscored(n_columns, Route.TOO_FEW_ROWS)._replace(
            statistic=np.zeros(n_columns), pvalue=np.ones(n_columns)
        )

    @classmethod
    def of(cls, route: np.ndarray, **found: np.ndarray) -> "Results":
        """With these fields given, and the others unset."""
        return cls.unscored(len(route), Route.CONSTANT)._replace(route=route, **found)

    def with_aucs(self, aucs: np.ndarray) -> "Results":
        """From columns x classes, which are NaN where a class was left out."""
        tops = np.nan_to_num(aucs, nan=-1.0).round(12).argmax(axis=1)
        highest = aucs[np.arange(len(aucs)), tops]
        is_known = (self.route < Route.CONSTANT) & ~np.isnan(highest)
        return self._replace(
            top_class=np.where(is_known, tops, np.nan),
            auc=np.where(is_known, highest, np.nan),
        )

    def put(self, columns: np.ndarray, other: "Results") -> None:
        for field, values in zip(self, other, strict=True):
            field[columns] = values

    @classmethod
    def joined(cls, parts: "list[Results]") -> "Results":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))
