"""Joins the stages: tests scored rows, and then their units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._sample import Sample, Scored, Standardised, gather, standardise
from .design._design import RowDesign
from .design._units import unit_scores
from .tail._class_forms import ClassForms
from .tail._forms import Settings
from .tail._pvalues import Verdicts, judge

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

    @classmethod
    def joined(cls, parts: "list[Tested]") -> "Tested":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def orthogonal_terms(sample: Sample, scores: np.ndarray) -> Standardised:
    return standardise(sample, scores, True)


def judge_scores(
    rows: Scored,
    gathered: tuple[Sample, np.ndarray],
    design: RowDesign,
    patterns: np.ndarray,
    settings: Settings,
    terms_of: Standardiser = orthogonal_terms,
) -> Verdicts:
    """The larger p-value of the two tests, with its W. The rest is the rows'."""
    roles, n_classes = design.roles, design.roles.layout.n_classes
    n_judged = len(rows.scores) if settings.is_category else 1
    judged = rows._replace(scores=rows.scores[:n_judged])
    forms = ClassForms(
        gathered[0], terms_of(*gathered), n_classes, settings, rows.is_ranked
    )
    factors = design.row_factors(judged, patterns)
    of_rows = judge(forms, settings, factors, np.ones(len(patterns), bool))
    is_wanted = roles.flags.has_units[patterns] & (of_rows.pvalues < 1.0)
    if not is_wanted.any():
        return of_rows
    units = unit_scores(rows, design.units, patterns, is_wanted, n_judged)
    sample, scores = gather(units, design.units.strata, roles.labels, n_classes)
    forms = ClassForms(
        sample, terms_of(sample, scores), n_classes, settings, units.is_ranked
    )
    of_units = judge(forms, settings, design.unit_factors[patterns], is_wanted)
    by_units = is_wanted & (of_units.pvalues >= of_rows.pvalues * (1.0 - 1e-9))
    return of_rows._replace(
        statistics=np.where(by_units, of_units.statistics, of_rows.statistics),
        pvalues=np.where(by_units, of_units.pvalues, of_rows.pvalues),
    )
