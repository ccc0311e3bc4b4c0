"""The definitions, written naively and in exact arithmetic. Shares no library code."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import accumulate, combinations, permutations, product
from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq


def chance_between(first, middle, last):
    """The chance that `middle` lies between the others once ties break at random."""
    orders = [p for p in permutations(range(3)) if _is_sorted(p, (first, middle, last))]
    return Fraction(sum(order[1] == 1 for order in orders), len(orders))


def _is_sorted(order, values):
    return values[order[0]] <= values[order[1]] <= values[order[2]]


def class_term(x, y, label):
    """From every pair of that class and every row of another."""
    inside = [v for v, k in zip(x, y, strict=True) if k == label]
    outside = [v for v, k in zip(x, y, strict=True) if k != label]
    n, size = len(x), len(inside)
    triples = Counter(product(combinations(inside, 2), outside))
    straddled = sum(c * chance_between(a, m, b) for ((a, b), m), c in triples.items())
    return (Fraction(size * (n - size), 6) - straddled / (size - 1)) / (n * (n - 1))


def estimate(x, y):
    return sum(class_term(x, y, label) for label in set(y))


def paper_estimate(x, y, shares):
    rows = list(zip(x, y, strict=True))
    total = sum(
        1 / shares[a[1]]
        for a, b, c in permutations(rows, 3)
        if a[1] == b[1] and min(a[0], b[0]) > c[0]
    )
    return total / Fraction(math.perm(len(x), 3)) - Fraction(1, 3)


def leave_one_out(estimator, x, y):
    n, whole = len(x), estimator(x, y)
    rests = (estimator(x[:i] + x[i + 1 :], y[:i] + y[i + 1 :]) for i in range(n))
    return [n * whole - (n - 1) * rest for rest in rests]


def table_of(x, y):
    levels, classes = (np.unique(values, return_inverse=True)[1] for values in (x, y))
    table = np.zeros((levels.max() + 1, classes.max() + 1), np.int64)
    np.add.at(table, (levels, classes), 1)
    return table


def rows_of(table):
    cells = np.repeat(np.arange(np.size(table)), np.ravel(table))
    return np.divmod(cells, np.shape(table)[1])


def table_estimate(table):
    """The estimate as a polynomial in the counts, which may be negative."""
    sizes, level_sizes = table.sum(axis=0).tolist(), table.sum(axis=1)
    n, total = sum(sizes), Fraction(0)
    for count, size in zip(table.T, sizes, strict=True):
        below = count.cumsum() - count
        above = size - below - count
        six_pairs = (
            6 * below * above + 3 * (below + above) * count + count * (count - 1)
        )
        straddled = np.dot(
            (level_sizes - count).astype(object), six_pairs.astype(object)
        )
        total += Fraction(size * (n - size), 6) - Fraction(straddled, 6 * (size - 1))
    return total / (n * (n - 1))


def table_pseudo_value(table, whole, level, label, estimator=table_estimate):
    lowered = table.copy()
    lowered[level, label] -= 1
    n = int(table.sum())
    return n * whole - (n - 1) * estimator(lowered)


def likelihood(values, counts, least):
    """Twice the maximum of sum(log(1 + m * value)) for m from 0 to -1 / least."""
    values, counts = np.array(values, float), np.array(counts)
    top = -(1 - 1e-14) / float(least)

    def slope(m):
        return np.sum(counts * values / (1 + m * values))

    best = top if slope(top) >= 0 else brentq(slope, 0, top, xtol=1e-14 * top)
    return 2 * float(np.sum(counts * np.log1p(best * values)))


def logistic_scores(table):
    """Each level's score, as the exact value of a float that flips with the sign."""
    sizes = table.sum(axis=1)
    below = 2 * sizes.cumsum() - sizes
    return [Fraction(math.log(b) - math.log(2 * sizes.sum() - b)) for b in below]


def tails_estimate(table, scores):
    """Gini's mean difference over all pairs of levels, less that within classes."""

    def mean_difference(counts):
        pairs = combinations(zip(counts.tolist(), scores, strict=True), 2)
        total = sum(c * d * abs(a - b) for (c, a), (d, b) in pairs if c and d)
        return Fraction(total) / math.comb(int(counts.sum()), 2)

    within = sum(int(counts.sum()) * mean_difference(counts) for counts in table.T)
    return mean_difference(table.sum(axis=1)) - within / int(table.sum())


def adjusted_likelihood(table, values):
    """W from the pseudo-values of the occupied cells and the end levels."""
    n, sizes, least = int(table.sum()), table.sum(axis=0), min(values.values())
    counts = {cell: Fraction(int(table[cell])) for cell in values}
    outside = Fraction(n - int(table.sum(axis=1).max()), n)
    if outside <= 0.5 and sizes.min() < n / 4:
        lowest = [cell for cell, value in values.items() if value == least]
        cell = max(lowest, key=lambda cell: sizes[cell[1]])
        counts[cell] += min(Fraction(1, 2), int(sizes[cell[1]]) * outside / 4)
    if sum(counts[cell] * value for cell, value in values.items()) <= 0:
        return 0.0
    used = [cell for cell in values if counts[cell]]
    return likelihood(
        [values[c] for c in used], [float(counts[c]) for c in used], least
    )


def table_statistic(table, weighting="uniform"):
    table, estimator = np.array(table), table_estimate
    if weighting == "tails":
        estimator = partial(tails_estimate, scores=logistic_scores(table))
    whole = estimator(table)
    if whole <= (1e-15 if weighting == "tails" else 0):  # The scores are rounded.
        return 0.0
    values = {
        cell: table_pseudo_value(table, whole, *cell, estimator)
        for cell in np.ndindex(table.shape)
        if table[cell] or cell[0] in (0, len(table) - 1)
    }
    return adjusted_likelihood(table, values)


def untied_statistic(labels):
    """W for two classes and no ties, with labels in the order of x; O(n) integers."""
    table = np.column_stack([1 - labels, labels])
    n, whole, sizes = len(labels), table_estimate(table), table.sum(axis=0).tolist()
    below = table.cumsum(axis=0) - table
    above = np.array(sizes) - below - table
    straddling = (below * above * (1 - table)).astype(object)
    straddled = straddling.sum(axis=0)

    values = []
    for own, other in (0, 1), (1, 0):
        rows, outsiders = labels == own, table[:, other]
        lost = np.cumsum(below[:, own] * outsiders)
        lost += np.cumsum((above[:, own] * outsiders)[::-1])[::-1]
        own_left = straddled[own] - lost[rows].astype(object)
        other_left = straddled[other] - straddling[rows, other]
        a, b = sizes[own] - 1, sizes[other]
        # The leave-one-out sum over classes, times 3 (a - 1) (b - 1).
        sums = a * b * (a - 1) * (b - 1) - 3 * (
            own_left * (b - 1) + other_left * (a - 1)
        )
        unit, top = 3 * (a - 1) * (b - 1) * (n - 2), n * whole
        numerators = top.numerator * unit - sums * top.denominator
        values.append((numerators / (unit * top.denominator)).astype(float))
    values = np.concatenate(values)
    empty = [table_pseudo_value(table, whole, end, 1 - labels[end]) for end in (0, -1)]
    return likelihood(values, 1, min(values.min(), *empty))


def all_tables(class_sizes, level_sizes):
    if len(level_sizes) == 1:
        yield [list(class_sizes)]
        return
    size = level_sizes[-1]
    for rest in product(*(range(min(size, c) + 1) for c in class_sizes[1:])):
        row = [size - sum(rest), *rest]
        if 0 <= row[0] <= class_sizes[0]:
            left = [c - r for c, r in zip(class_sizes, row, strict=True)]
            yield from ([*top, row] for top in all_tables(left, level_sizes[:-1]))


def exact_law(class_sizes, level_sizes, weighting="uniform"):
    """Every table with its W and P(W* >= W), from the largest W down."""

    def ways(counts):
        return math.prod(map(math.comb, accumulate(counts), counts))

    scored = sorted(
        (
            (table_statistic(table, weighting), math.prod(map(ways, table)), table)
            for table in all_tables(class_sizes, level_sizes)
        ),
        reverse=True,
    )
    statistics = np.array([w for w, _, _ in scored])
    total = ways(class_sizes)
    tails = np.array([count / total for _, count, _ in scored]).cumsum()
    last_tie = np.searchsorted(-statistics, -statistics * (1 - 1e-9), side="right") - 1
    return [table for _, _, table in scored], statistics, tails[last_tie]


def gini_correlation(x, y):
    def mean_difference(values):
        pairs = list(combinations(map(Fraction, values), 2))
        return sum(abs(a - b) for a, b in pairs) / len(pairs)

    groups = [[v for v, k in zip(x, y, strict=True) if k == label] for label in set(y)]
    within = sum(len(group) * mean_difference(group) for group in groups) / len(x)
    return 1 - within / mean_difference(x) if len(set(x)) > 1 else 0


def least_upper_end(x, y, estimate, level=0.95):
    """The root above the estimate of the cubic that docs/method.md implies."""
    n, d = len(x), np.polynomial.Polynomial([0, 1])
    leading = (1 - np.sum((np.unique(x, return_counts=True)[1] / n) ** 3)) / np.pi**2
    variance = (
        4 * leading * d / n + np.pi**4 / 45 * (len(set(y)) - 1) * (leading / n) ** 2
    )
    critical, estimate = NormalDist().inv_cdf((1 + level) / 2) ** 2, max(estimate, 0)
    roots = ((d - estimate) ** 2 - critical * (1 - 6 * d) ** 2 * variance).roots()
    return min(root.real for root in roots if root.real > estimate)
