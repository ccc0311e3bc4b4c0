"""What is found of each column."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Route(IntEnum):
    """Where a column's p-value came from, or why the column was not tested."""

    ASYMPTOTIC = 0
    PERMUTATION = 1
    SADDLEPOINT = 2
    PAPER = 3
    CONSTANT = 4
    TOO_FEW_ROWS = 5
    MISSING_VALUES = 6
    NON_NUMERIC = 7
    GIVEN = 8


ROUTE_NAMES = np.array([route.name.lower() for route in Route])
TESTED_ROUTES = ROUTE_NAMES[: Route.CONSTANT]
FLOORED_ROUTES = ROUTE_NAMES[: Route.SADDLEPOINT]  # Their p-values stop at 1e-8.


class Scores(NamedTuple):
    """One entry for each column."""

    statistic: np.ndarray
    pvalue: np.ndarray
    gini_covariance: np.ndarray
    n_samples: np.ndarray
    route: np.ndarray
    gap_chance: np.ndarray  # As `gap_chances` gives it.
    greatest_effect: np.ndarray  # That the class shares of the column's rows allow.

    @classmethod
    def unscored(cls, n_columns: int, route: Route) -> "Scores":
        *figures, chances, greatest = np.full((5, n_columns), np.nan)
        routes = np.full(n_columns, route, np.int8)
        return cls._make(
            [*figures, np.zeros(n_columns, int), routes, chances, greatest]
        )

    @classmethod
    def of(cls, route: np.ndarray, *figures: np.ndarray) -> "Scores":
        """With the first fields given, and the others unset."""
        scores = cls.unscored(len(route), Route.CONSTANT)._replace(route=route)
        return cls._make([*figures, *scores[len(figures) :]])

    def put(self, columns: np.ndarray, other: "Scores") -> None:
        for field, values in zip(self, other, strict=True):
            field[columns] = values
