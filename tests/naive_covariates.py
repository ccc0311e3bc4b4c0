"""docs/covariates.md with dense matrices, from a given basis and finer strata."""

import naive_saddlepoint as naive
import numpy as np
from scipy import integrate
from scipy.stats import norm, rankdata


def residuals(values, fitted):
    return values - fitted @ np.linalg.pinv(fitted, 1e-9) @ values


def natural_splines(covariate, df):
    """The truncated power basis, on normal scores with knots at their quantiles."""
    z = norm.ppf((rankdata(covariate) - 0.5) / len(covariate))
    knots = np.quantile(z, np.linspace(0, 1, df + 1))
    cubes = np.maximum(z[:, np.newaxis] - knots, 0) ** 3
    parts = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([z, parts[:, :-1] - parts[:, -1:]])


def scores_given(x, basis, strata, weighting):
    together = naive.same(strata)
    low, high = (
        norm.ppf((together & compare.outer(x, x)).sum(axis=1) / together.sum(axis=1))
        for compare in (np.greater, np.greater_equal)
    )
    normal = (norm.pdf(low) - norm.pdf(high)) / (norm.cdf(high) - norm.cdf(low))
    fitted = np.hstack([naive.indicators(strata), basis])
    means = (normal - residuals(normal, fitted)) / np.mean(normal**2)
    means *= min(1, (0.98 / np.mean(means**2)) ** 0.5)
    low, high = norm.cdf(
        (np.array([low, high]) - means) / (1 - np.mean(means**2)) ** 0.5
    )

    def functions(share):
        u, j = (low + share * (high - low))[:, np.newaxis], naive.ORDERS
        if weighting == "uniform":
            return 2**0.5 * np.cos(j * np.pi * u)
        return (
            np.polynomial.legendre.legvander(2 * u[:, 0] - 1, 4)[:, 1:]
            * (2 * j + 1) ** 0.5
        )

    return integrate.quad_vec(functions, 0, 1)[0]


def row_factor(first_score, y, finer, fitted):
    hat, Y = fitted @ np.linalg.pinv(fitted, 1e-9), naive.indicators(y)
    squares, together = naive.same(finer) @ first_score**2, naive.same(finer)
    true = squares / np.maximum(together @ (1 - np.diag(hat)), 0.5)
    assumed = squares / np.maximum(together.sum(axis=1) - 1, 0.5)
    left, centred = Y - hat @ Y, Y - naive.stratum_means(Y, finer)
    whole = np.linalg.pinv(centred.T * assumed @ centred, 1e-9)
    return np.linalg.eigvals(whole @ (left.T * true @ left)).real.max()


def statistic_and_effect(x, y, basis, strata, finer, weighting, groups=None):
    """The W of the rows, or else of the units, and the effect size."""
    fitted = np.hstack([naive.indicators(finer), naive.indicators(strata), basis])
    scores, cosines = (
        residuals(scores_given(x, basis, strata, each), fitted)
        for each in (weighting, "uniform")
    )
    used = naive.has_several_classes(y, finer)
    effect = naive.series_effect(cosines[used], y[used], finer[used])
    sample, factor = (
        (scores[used], y[used], finer[used]),
        row_factor(scores[:, 0], y, finer, fitted),
    )
    if groups is not None:
        unit_strata = naive.linked(groups, finer, np.zeros(len(y), bool))
        factor = naive.unit_factor(y, groups * 1000 + y, unit_strata, fitted)
        means, first = naive.alike(scores, groups * 1000 + y, unit_strata)
        sample = means, y[first], unit_strata[first]
    return naive.discounted(
        naive.terms_of(*sample, weighting), *sample[1:], factor
    ), effect
