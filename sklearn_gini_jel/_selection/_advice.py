"""Says why columns were not selected, where that would surprise the user."""

import numpy as np

from .._inputs._columns import Columns
from .._runtime._messages import warn
from .._saddlepoint.plan._least import least_pvalues
from .._scan._whole_table import Scan
from ._rule import Rule

_USUAL_ALPHA = 0.05
_MARGIN = 0.6  # Another column as good as the copy might do a little worse.


def warn_of_little_evidence(rule: Rule, tested: np.ndarray, scan: Scan) -> None:
    """For rows with a layout, or with few events."""
    plan = scan.plan
    if not 0 < rule.alpha < 1 or plan.few_times:
        return  # Too few times have had their warning.
    least = least_pvalues(plan.test)[0] if scan.engine.has_exact_laws else 0.0
    best = np.full(len(tested), least * (1.0 - 1e-9))
    is_hopeless = tested.any() and not rule.significant(best, tested).any()
    if scan.rows.has_layout and is_hopeless:
        bound = (
            f"no column can reach {_cutoff(rule)}: its p-value is at least {least:.3g}"
        )
        if plan.uses_time:
            warn(f"There are too few times, so {bound}.")
        elif scan.rows.groups is None and scan.rows.strata is None:
            warn(f"There are too few rows, so {bound}.")
        else:
            warn(
                f"With so few groups or matched sets, {bound}. It takes more groups or "
                "strata, not more rows in each group."
            )
    elif (pvalue := scan.pvalue_of_copy()) > _MARGIN * max(rule.alpha, _USUAL_ALPHA):
        warn(
            "This design leaves too little evidence, so real columns may not pass: "
            f"even a near copy of y can get p = {pvalue:.2g}. It takes more events, "
            "more groups or times at which y varies, larger strata or fewer covariates."
        )


def _cutoff(rule: Rule) -> str:
    corrected = (
        f" with correction={rule.correction!r}" if rule.correction is not None else ""
    )
    return f"alpha={rule.alpha}{corrected}"


def warn_of_empty_selection(
    rule: Rule, pvalues: np.ndarray, tested: np.ndarray, least: tuple[float, float]
) -> None:
    """`least` is as `least_pvalues` gives it."""
    if not tested.any():
        warn(
            "No features were selected: every numeric column is constant or has "
            "too few rows, so none was tested."
        )
        return
    if (n_significant := rule.significant(pvalues, tested).sum()) > 0:
        if rule.min_effect is None:  # Then all of them repeat a given column.
            return
        warn(
            f"No features were selected: {n_significant:,} column(s) are significant, "
            f"but none has an effect of min_effect={rule.min_effect}. Lower it, or set "
            "min_features=1 to keep the best anyway."
        )
        return
    smallest = f"{pvalues[tested].min():.3g}"
    if rule.correction is not None:
        adjusted = rule.adjusted(pvalues, tested)[tested].min()
        smallest += f" ({adjusted:.3g} after {rule.correction})"
    unreachable = ""
    for bound, which in zip(least, ("column", "column without ties"), strict=True):
        best = np.full(len(pvalues), bound)
        if bound > 0.0 and not rule.significant(best, tested).any():
            unreachable = (
                f" With so few rows, no {which} can reach this alpha: its p-value is "
                f"at least {bound:.3g}."
            )
            break
    warn(
        f"No features were selected: the smallest p-value is {smallest}, above the "
        f"cutoff alpha={rule.alpha}.{unreachable} Set min_features=1 to keep the best "
        "anyway."
    )


def warn_of_sampled_steps() -> None:
    warn(
        "The significant columns pass the memory budget of ranking='stepwise', so it "
        "used a sample of the rows, or only the strongest columns. The picks can "
        "depend on the order of the rows; the p-values do not. A smaller alpha leaves "
        "fewer columns to order."
    )


def warn_of_untested(columns: Columns, reads_categories: bool) -> None:
    advice = (
        "Set non_numeric='test' to test text and categorical columns, or 'keep' or "
        "'drop' to choose without this warning."
    )
    if reads_categories:
        advice = "Convert them to numbers or categories, or drop them first."
    warn(
        f"These columns are not numeric, so they are kept untested. {advice}"
        + columns.describe_non_numeric()
    )
