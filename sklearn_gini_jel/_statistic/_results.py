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


class Results(NamedTuple):
    """One entry for each column."""

    statistic: np.ndarray
    pvalue: np.ndarray
    gini_covariance: np.ndarray
    n_samples: np.ndarray
    route: np.ndarray
    gap_chance: np.ndarray  # As `gap_chances` gives it.
    greatest_effect: np.ndarray  # That the target and the column's own ties allow.
    tie_chance: np.ndarray  # That two of the column's rows have the same value.
    has_floor: np.ndarray  # Its p-value is the JEL's own, which stops at 1e-8.
    trend: np.ndarray

    @classmethod
    def unscored(cls, n_columns: int, route: Route) -> "Results":
        unset = cls._make(np.full((len(cls._fields), n_columns), np.nan))
        return unset._replace(
            n_samples=np.zeros(n_columns, int),
            route=np.full(n_columns, route, np.int8),
            has_floor=np.zeros(n_columns, bool),
        )

    @classmethod
    def of(cls, route: np.ndarray, **found: np.ndarray) -> "Results":
        """With these fields given, and the others unset."""
        return cls.unscored(len(route), Route.CONSTANT)._replace(route=route, **found)

    def put(self, columns: np.ndarray, other: "Results") -> None:
        for field, values in zip(self, other, strict=True):
            field[columns] = values

    @classmethod
    def joined(cls, parts: "list[Results]") -> "Results":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))
