"""Tests a whole table, block by block."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._inputs._columns import Columns
from .._null._route import Method
from .._tabulate import Labels
from .._tabulate._layout import Layout
from ._block_scores import Route, Scores, score_block
from ._memory import Store
from ._parallel import map_blocks

NAN_POLICIES = ("propagate", "omit", "lowest", "raise")


@dataclass(frozen=True)
class Scan:
    """The data to test, and how."""

    columns: Columns
    labels: Labels
    layout: Layout | None
    method: Method
    nan_policy: str
    n_jobs: int | None
    verbose: bool = False

    def __post_init__(self) -> None:
        if self.layout is not None and self.method.name == "paper":
            raise ValueError(
                "method='paper' takes neither groups nor strata: it is the published "
                "procedure as printed. Use the default method."
            )

    def scores(self, store: Store | None = None) -> Scores:
        """Score every numeric column, or find the scores in `store`."""
        if store is None:
            scores = self._score_all()
        else:
            settings = tuple(self.method), self.nan_policy
            scores = Scores(*store.remembered(settings, self._score_all))
        if self.nan_policy == "raise":
            refuse_missing(self.columns, scores.route == Route.MISSING_VALUES)
        return scores

    def _score_all(self) -> Scores:
        scores = Scores.unscored(self.columns.n_columns, Route.NON_NUMERIC)
        omit = self.nan_policy == "omit"
        score = partial(
            score_block,
            labels=self.labels,
            layout=self.layout,
            method=self.method,
            omit=omit,
        )
        n_classes = len((self.layout.slots if self.layout else self.labels).class_sizes)
        title = "Gini JEL" if self.verbose else None
        for positions, found in map_blocks(
            score, self.columns, n_classes, self.n_jobs, title
        ):
            scores.put(positions, found)
        return scores


def refuse_missing(columns: Columns, incomplete: np.ndarray) -> None:
    if incomplete.any():
        raise ValueError(
            f"Found missing values (NaN) in {columns.name_some(incomplete)}. "
            "Impute them, or pass nan_policy='omit' to skip them, or 'lowest' to rank "
            "them below all other values."
        )
