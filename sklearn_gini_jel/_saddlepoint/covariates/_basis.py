"""Turns covariates into the terms on which a column's scores are regressed."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri
from scipy.stats import rankdata

from ..._tabulate._layout import combined
from ..._tabulate._rows import Covariate

_MOST_DF = 10
_MOST_PRODUCTS = 105  # Those of 15 covariates. Each term costs time in every column.


class Basis(NamedTuple):
    """Linear terms, then bends, then the rest. A column with few rows keeps fewer."""

    terms: np.ndarray  # Rows x terms.
    ends: np.ndarray  # Of the linear terms, and of the bends.
    varies_in_groups: np.ndarray  # For each term.
    factors: list[np.ndarray]  # Each normal score, and the indicator of every level.


class _Scope(NamedTuple):
    """The rows, or else the groups: what a covariate has one value for."""

    examples: np.ndarray  # A row of each.
    of_rows: np.ndarray
    room: float  # How many terms they can bear.
    name: str


def covariate_basis(
    covariates: list[Covariate], classes: np.ndarray, groups: np.ndarray | None
) -> Basis:
    """Natural cubic splines of normal scores, indicators, and products of pairs."""
    rows = _scope(np.arange(len(classes)), classes, "rows")
    donors = rows
    if groups is not None and combined(groups, classes).max() + 1 == len(
        set(groups.tolist())
    ):
        donors = _scope(groups, classes, "groups")
    covariates = _distinct(covariates)
    is_fixed = [
        groups is not None and _is_fixed(each.codes, groups) for each in covariates
    ]
    scopes = [donors if fixed else rows for fixed in is_fixed]
    _check_room(covariates, scopes, rows, donors)

    linear = [_linear_terms(*each) for each in zip(covariates, scopes, strict=True)]
    parts = [
        (terms[:, each.is_categorical :], {j})
        for j, (each, terms) in enumerate(zip(covariates, linear, strict=True))
    ]
    numbers = [j for j, each in enumerate(covariates) if not each.is_categorical]

    def n_terms(parts: list[tuple[np.ndarray, set[int]]], scope: _Scope) -> int:
        own = (
            t for t, js in parts if scope is rows or all(scopes[j] is scope for j in js)
        )
        return sum(terms.shape[1] for terms in own)

    n_linear = {scope.name: n_terms(parts, scope) for scope in (rows, donors)}
    for j in numbers:
        scope = scopes[j]
        n_units, n_sharing = len(scope.examples), n_linear[scope.name]
        df = min(1.3 * n_units**0.2, scope.room / n_sharing, _MOST_DF)
        # Leaving out a bend costs more than fitting one with little room.
        df = max(round(df), 2 if 5 * n_sharing <= n_units else 1)
        parts.append((_spline_terms(linear[j][:, 0], df, scope), {j}))

    # Products join all together or not at all, so the covariates' order plays no part.
    for scope in (rows,) if donors is rows else (rows, donors):
        pairs = [
            (i, j)
            for i, j in combinations(numbers, 2)
            if (donors if scopes[i] is scopes[j] is donors else rows) is scope
        ]
        most = len(scope.examples) / (4 if scope is rows else 8)
        if len(pairs) <= min(most - n_terms(parts, scope), _MOST_PRODUCTS):
            parts += [(linear[i] * linear[j], {i, j}) for i, j in pairs]

    widths = [terms.shape[1] for terms, _ in parts]
    varies = [not all(is_fixed[j] for j in sources) for _, sources in parts]
    return Basis(
        np.hstack([np.empty((len(classes), 0)), *(terms for terms, _ in parts)]),
        np.array([n_linear[rows.name], sum(widths[: len(linear) + len(numbers)])]),
        np.repeat(varies, widths).astype(bool),
        [factor for terms in linear for factor in terms.T],
    )


def _scope(codes: np.ndarray, classes: np.ndarray, name: str) -> _Scope:
    _, examples, of_rows = np.unique(codes, return_index=True, return_inverse=True)
    outside = len(examples) - np.bincount(classes[examples]).max()
    return _Scope(examples, of_rows, max(outside / 4, len(examples) / 20), name)


def _is_fixed(codes: np.ndarray, groups: np.ndarray) -> bool:
    some = np.zeros(groups.max() + 1, codes.dtype)
    some[groups] = codes
    return bool((some[groups] == codes).all())


def _distinct(covariates: list[Covariate]) -> list[Covariate]:
    """Without constants and copies, which would take room from the others."""
    kept: dict[tuple[bool, bytes], Covariate] = {}
    for name, codes, is_categorical in covariates:
        _, firsts, codes = np.unique(codes, return_index=True, return_inverse=True)
        is_categorical = is_categorical and len(firsts) > 2
        if is_categorical:
            form = firsts[codes].tobytes()
        else:
            form = min(codes.tobytes(), (codes.max() - codes).tobytes())
        if len(firsts) > 1:
            kept.setdefault(
                (is_categorical, form), Covariate(name, codes, is_categorical)
            )
    return list(kept.values())


def _check_room(
    covariates: list[Covariate], scopes: list[_Scope], rows: _Scope, donors: _Scope
) -> None:
    for scope in rows, donors:
        widths = {
            each.name: int(each.codes.max()) if each.is_categorical else 1
            for each, own in zip(covariates, scopes, strict=True)
            if scope is rows or own is scope
        }
        if (n_terms := sum(widths.values())) > len(scope.examples) / 2:
            widest = max(widths, key=widths.__getitem__)
            cure = "Pass fewer covariates."
            if widths[widest] > 1:
                cure = (
                    f"{widest} has {widths[widest] + 1:,} levels: merge them, or pass "
                    "it as strata or groups."
                )
            raise ValueError(
                f"There are too many covariates: they need {n_terms:,} terms, and "
                f"{len(scope.examples):,} {scope.name} allow half as many as that. "
                + cure[0].upper()
                + cure[1:]
            )


def _linear_terms(covariate: Covariate, scope: _Scope) -> np.ndarray:
    codes = covariate.codes
    if covariate.is_categorical:
        return np.equal.outer(codes, np.arange(codes.max() + 1)) * 1.0
    ranks = rankdata(codes[scope.examples])
    return ndtri((ranks - 0.5) / len(ranks))[scope.of_rows, np.newaxis]


def _spline_terms(scores: np.ndarray, df: int, scope: _Scope) -> np.ndarray:
    """With a constant and the line, the splines of the inner knots span them all."""
    knots = np.unique(
        np.quantile(scores[scope.examples], np.linspace(0, 1, df + 1)).round(9)
    )
    if len(knots) < 3 or len(np.unique(scores)) < 3:
        return np.empty((len(scores), 0))
    return CubicSpline(knots, np.eye(len(knots))[:, 1:-1], bc_type="natural")(scores)
