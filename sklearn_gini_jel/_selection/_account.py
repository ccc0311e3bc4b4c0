"""Says which rule settled each column, and what a user should check."""

import numpy as np

from .._statistic._results import Route
from ._findings import Findings
from ._rule import Rule

_LEAK = "nearly determines the target"
_GAPS = "gaps follow the target"


def reasons(found: Findings, rule: Rule) -> np.ndarray:
    """The first that applies, in the order in which the rules act."""
    selection = found.select(rule)
    is_significant = rule.significant(found.pvalues, found.tested)
    passes = rule.candidates(found.pvalues, found.tested, found.effect_shares)
    cases = {
        "given": found.has_route(Route.GIVEN),
        "an identifier": found.is_identifier,
        "constant": found.has_route(Route.CONSTANT),
        "too few rows": found.has_route(Route.TOO_FEW_ROWS),
        "not tested": ~found.tested,
        "significant": selection.mask & passes,
        "added for min_features": selection.mask,
        "not significant": ~is_significant,
        "effect too small": ~passes,
        "a repeat": selection.originals >= 0,
    }
    return np.select(list(cases.values()), list(cases), "beyond max_features")


def cautions(found: Findings) -> np.ndarray:
    """NaN where there is none."""
    phrases = np.array([np.nan, _LEAK, _GAPS, f"{_LEAK}; {_GAPS}"], object)
    return phrases[np.where(found.has_telling_gaps, 2, 0) + found.may_leak]
