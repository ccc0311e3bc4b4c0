"""Joins the stages: tests scored rows, and then their units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._design import RowDesign
from .arrays._sample import Sample, Standardised, standardise
from .layout._units import unit_scores
from .tail._forms import Settings
from .tail._pvalues import Verdicts, judge
from .targets._kind import Gathered, Target

# Turns the centred scores of a sample into terms.
Standardiser = Callable[[Sample, np.ndarray], Standardised]


class Tested(NamedTuple):
    """One entry for each column."""

    statistics: np.ndarray
    pvalues: np.ndarray
    effects: np.ndarray
    n_rows: np.ndarray
    varies: np.ndarray  # Within some stratum.
    has_rows: np.ndarray  # Enough to be tested.
    trends: np.ndarray

    @classmethod
    def of(
        cls,
        found: Verdicts,
        effects: np.ndarray,
        n_rows: np.ndarray,
        has_rows: np.ndarray,
    ) -> "Tested":
        tests = found.statistics, found.pvalues
        return cls(*tests, effects, n_rows, found.varies, has_rows, found.trends)

    @classmethod
    def joined(cls, parts: "list[Tested]") -> "Tested":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def orthogonal_terms(sample: Sample, scores: np.ndarray) -> Standardised:
    return standardise(sample, scores, True)


def judge_scores(
    gathered: Gathered,
    design: RowDesign,
    settings: Settings,
    terms_of: Standardiser = orthogonal_terms,
) -> Verdicts:
    """The larger p-value of the two tests, with its W. The rest is the rows'."""

    def judged(
        target: Target, own: Gathered, factors: np.ndarray, is_wanted: np.ndarray
    ) -> Verdicts:
        forms = target.forms(own, terms_of(own.sample, own.scores), settings)
        return judge(forms, settings, factors, is_wanted)

    rows, patterns = gathered.scored, gathered.patterns
    n_judged = len(rows.scores) if settings.is_category else 1
    factors = design.row_factors(rows._replace(scores=rows.scores[:n_judged]), patterns)
    of_rows = judged(design.target, gathered, factors, np.ones(len(patterns), bool))
    is_wanted = design.roles.flags.has_units[patterns] & (of_rows.pvalues < 1.0)
    if not is_wanted.any():
        return of_rows
    units = unit_scores(rows, design.units, patterns, is_wanted, n_judged)
    target, factors = design.unit_target, design.unit_factors[patterns]
    of_units = judged(target, target.gather(units, patterns), factors, is_wanted)
    by_units = is_wanted & (of_units.pvalues >= of_rows.pvalues * (1.0 - 1e-9))
    return of_rows._replace(
        statistics=np.where(by_units, of_units.statistics, of_rows.statistics),
        pvalues=np.where(by_units, of_units.pvalues, of_rows.pvalues),
    )
