"""Reads the arguments that say how p-values are found."""

import math
from typing import Any, TypeAlias

import numpy as np
from scipy.stats import PermutationMethod

from .._inputs._options import bad_argument, check_choice, is_integer, is_real
from .._null._route import JelNull, Laws
from .._runtime._messages import warn
from .._statistic._jel import WEIGHTINGS
from .._statistic._method import Method, Null
from ._engines import Engine

RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None

_METHODS = ("auto", "asymptotic", "permutation", "saddlepoint", "paper")
_N_RESAMPLES = 9_999  # SciPy's default.
_MOST_TABLES_IF_ASKED = 1e7  # This limits the wait for an exact test.


def read_engine(
    method: Any, weighting: Any, random_state: Any, with_aucs: bool = False
) -> Engine:
    """Check the arguments, and fix the seed."""
    check_choice("weighting", weighting, WEIGHTINGS)
    seed = _read_seed(random_state)
    if isinstance(method, PermutationMethod):
        n_resamples = method.n_resamples
        is_count = is_real(n_resamples) and n_resamples >= 1
        if not is_count or not (math.isinf(n_resamples) or n_resamples % 1 == 0):
            raise bad_argument("n_resamples", "a positive integer or inf", n_resamples)
        own = _generator_of(method)
        seed = seed if own is None else _seed_from_scipy(own)
        jel = JelNull(Laws.RESAMPLED, weighting, seed, float(n_resamples))
        null = _resampled(float(n_resamples), seed)
        return Engine(Method(weighting, null, with_aucs=with_aucs), jel)

    if not isinstance(method, str) or method not in _METHODS:
        expected = f"one of {', '.join(map(repr, _METHODS))} or a PermutationMethod"
        raise bad_argument("method", expected, method)
    if method == "paper":
        if weighting != "uniform":
            raise ValueError(
                f"method='paper' has no weighting={weighting!r}: it is the published "
                "procedure as printed. Change one of the two."
            )
        warn(
            "method='paper' does not hold its level: it rejects far more than alpha "
            "of independent features. Use it only to reproduce the publication."
        )
        return Engine(Method(), is_literal=True)
    if method == "saddlepoint":
        return Engine(Method(weighting, with_aucs=with_aucs))
    laws, null = {
        "auto": (Laws.CHEAPEST, Null()),
        "asymptotic": (Laws.LIMIT, Null(most_tables=0)),
        "permutation": (Laws.OWN, _resampled(_N_RESAMPLES, seed)),
    }[method]
    jel = JelNull(laws, weighting, seed)
    return Engine(Method(weighting, null, with_aucs=with_aucs), jel)


def _resampled(n_draws: float, seed: int) -> Null:
    """As in SciPy, the test is exact if that takes no more tables than draws."""
    return Null(min(n_draws, _MOST_TABLES_IF_ASKED), n_draws, seed)


def _generator_of(method: PermutationMethod) -> Any:
    """SciPy 1.15 added the name `rng`, and means to deprecate `random_state`."""
    if (rng := getattr(method, "rng", None)) is not None:
        return rng
    # The stored value is read, because its property may warn.
    stored = vars(method)
    return stored.get("_random_state", stored.get("random_state"))


def _seed_from_scipy(rng: Any) -> int:
    """SciPy takes whatever `numpy.random.default_rng` does, and the legacy kinds."""
    if rng is np.random:
        return int.from_bytes(rng.bytes(8), "little")
    if not ((is_integer(rng) and rng >= 0) or isinstance(rng, np.random.RandomState)):
        try:
            rng = np.random.default_rng(rng)
        except (TypeError, ValueError):
            expected = "a seed or a generator that numpy.random.default_rng takes"
            raise bad_argument("rng", expected, rng) from None
    return _read_seed(rng)


def _read_seed(random_state: Any) -> int:
    if is_integer(random_state) and random_state >= 0:
        return int(random_state)
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(8), "little")
    expected = "None, a non-negative integer, a RandomState or a Generator"
    raise bad_argument("random_state", expected, random_state)
