"""Turns covariates into the terms on which a column's scores are regressed."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.special import ndtri
from scipy.stats import rankdata

from ..._tabulate._layout import combined
from ..._tabulate._rows import Covariate
from ..arrays._sums import is_constant_in

# Each term costs time in every column.
_MOST_DF = 10
_MOST_BENDS = 200
_MOST_PRODUCTS = 105
_VAST = 1e4  # A value this many times as far out as the next is a fill value.


class Number(NamedTuple):
    """A numeric covariate, or one of two levels."""

    codes: np.ndarray
    raw: np.ndarray  # Standardised.
    normal: np.ndarray  # Its normal scores.
    examples: np.ndarray  # Rows that repeat a value within a group count once.


class Basis(NamedTuple):
    numbers: list[Number]
    factors: list[np.ndarray]  # The codes of each categorical covariate.
    # Rows x terms: linear, spline and product. A column with few rows keeps fewer.
    stages: list[np.ndarray]


def covariate_basis(
    covariates: list[Covariate],
    groups: np.ndarray | None,
    strata: np.ndarray,
    minority: float,
) -> Basis:
    """Linear terms, natural cubic splines of normal scores, and products of pairs.

    `minority` is the share of the rows outside the target's commonest value.
    """
    covariates = _distinct(covariates)
    n_rows = len(strata)
    numbers = [_number(each, groups) for each in covariates if not each.is_categorical]
    factors = [each.codes for each in covariates if each.is_categorical]
    fitted = [each for each in numbers if not is_constant_in(each.codes, strata)]
    # For each term so far, how many independent values it is fitted to.
    supports = [len(each.examples) for each in fitted]
    for codes in (each for each in factors if not is_constant_in(each, strata)):
        support = n_rows if groups is None else combined(groups, codes).max() + 1
        supports += [support] * min(codes.max(), _MOST_DF)

    curves = []
    linear_supports = np.array(supports)
    for each in fitted:
        n_units = len(each.examples)
        n_sharing = np.count_nonzero(linear_supports <= 2 * n_units)
        affordable_df = n_units * max(minority / 4, 1 / 20) / n_sharing
        df = min(1.3 * n_units**0.2, affordable_df, _MOST_DF, _MOST_BENDS / len(fitted))
        # Leaving out a bend costs more than fitting one to few rows.
        df = max(round(df), 2 if 5 * n_sharing <= n_units else 1)
        curves.append(_spline_terms(each, df, bool(affordable_df >= df + 1)))
        supports += [n_units] * curves[-1].shape[1]

    stages = [each.raw for each in fitted], curves, _products(fitted, supports, n_rows)
    empty = np.empty((n_rows, 0))
    return Basis(numbers, factors, [np.column_stack([empty, *s]) for s in stages])


def _distinct(covariates: list[Covariate]) -> list[Covariate]:
    """Without constants and copies, which would use up degrees of freedom."""
    kept: dict[tuple[bool, bytes], Covariate] = {}
    for each in covariates:
        seen, firsts, codes = np.unique(
            each.codes, return_index=True, return_inverse=True
        )
        if len(seen) < 2:
            continue
        is_categorical = each.is_categorical and len(seen) > 2
        values = None
        if is_categorical:
            form = firsts[codes].tobytes()
        else:
            values = seen * 1.0 if each.values is None else each.values[seen]
            values = _without_fill_values(values)
            values = values - values[codes].mean()
            values /= values[codes].std() or 1.0
            raw = values[codes].round(6)
            form = firsts[codes].tobytes()
            form += min((raw + 0.0).tobytes(), (0.0 - raw).tobytes())
        kept.setdefault(
            (is_categorical, form),
            each._replace(codes=codes, is_categorical=is_categorical, values=values),
        )
    return list(kept.values())


def _without_fill_values(values: np.ndarray) -> np.ndarray:
    """Move values that lie vastly beyond the others, such as 1e12, to the others' edge.

    They would leave the linear term no room for the rest. `values` are sorted.
    """
    if len(values) < 5:
        return values
    middle = np.median(values)
    distances = np.sort(np.abs(values - middle))[len(values) // 2 :]
    jumps = np.flatnonzero(distances[1:] > _VAST * distances[:-1])
    if not len(jumps):
        return values
    usual = values[np.abs(values - middle) <= distances[jumps[0]]]
    return values.clip(usual[0], usual[-1])


def check_size(
    covariates: list[Covariate], groups: np.ndarray | None, strata: np.ndarray
) -> None:
    """There must be two rows for each linear term, or two groups for one of theirs."""
    covariates = _distinct(covariates)
    varying = [each for each in covariates if not is_constant_in(each.codes, strata)]
    _check_size(varying, len(strata), "rows")
    if groups is not None:
        fixed = [each for each in varying if is_constant_in(each.codes, groups)]
        _check_size(fixed, len(np.unique(groups)), "groups")


def _check_size(covariates: list[Covariate], n_units: int, units: str) -> None:
    widths = [
        int(each.codes.max()) if each.is_categorical else 1 for each in covariates
    ]
    if sum(widths) <= n_units / 2:
        return
    widest = covariates[int(np.argmax(widths))]
    cure = "Pass fewer covariates."
    if max(widths) > 1:
        cure = widest.advice or (
            f"The covariate {widest.name} has {max(widths) + 1:,} levels: merge them, "
            "or pass it as strata or groups."
        )
    raise ValueError(
        f"There are too many covariates: they need {sum(widths):,} terms, and "
        f"{n_units:,} {units} allow half as many as that. {cure}"
    )


def _number(covariate: Covariate, groups: np.ndarray | None) -> Number:
    codes = covariate.codes
    values = np.asarray(covariate.values)
    examples = of_rows = np.arange(len(codes))
    if groups is not None:
        of_rows = combined(groups, codes)
        examples = np.unique(of_rows, return_index=True)[1]
    normal = ndtri((rankdata(codes[examples]) - 0.5) / len(examples))[of_rows]
    return Number(codes, values[codes], normal, examples)


def _spline_terms(number: Number, df: int, has_spare_df: bool) -> np.ndarray:
    """With no spare degree of freedom, the linear term replaces the nearest one."""
    scores = number.normal
    if df + has_spare_df < 2 or number.codes.max() < 2:
        return np.empty((len(scores), 0))
    knots = np.quantile(scores[number.examples], np.linspace(0, 1, df + 1))
    knots = np.unique(knots.round(9))
    splines = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")(scores)
    if has_spare_df:
        return splines
    return splines @ null_space([number.raw @ splines])


def _products(numbers: list[Number], supports: list[int], n_rows: int) -> list:
    """Pairs with a like support join together, so their order plays no part."""
    if len(numbers) * (len(numbers) - 1) > 2 * _MOST_PRODUCTS:
        return []
    pairs = list(combinations(numbers, 2))
    own = [max(len(a.examples), len(b.examples)) for a, b in pairs]
    wanted = np.array(supports + own)
    return [
        a.normal * b.normal
        for (a, b), n_units in zip(pairs, own, strict=True)
        if np.sum(wanted <= 2 * n_units) <= n_units / (4 if 2 * n_units > n_rows else 8)
    ]
