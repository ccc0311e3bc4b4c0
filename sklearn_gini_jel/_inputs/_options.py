"""Checks the arguments that are not data."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.stats import PermutationMethod

from .._messages import warn
from .._null._route import Method

RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None

_METHODS = ("auto", "asymptotic", "permutation", "paper")


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def bad_argument(name: str, expected: str, value: Any) -> ValueError:
    return ValueError(f"The {name!r} parameter must be {expected}. Got {value!r}.")


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise bad_argument(name, f"one of {', '.join(map(repr, choices))}", value)


def check_probability(name: str, value: Any, *, closed: bool) -> None:
    if not _is_real(value) or not (0 <= value <= 1 if closed else 0 < value < 1):
        interval = "[0, 1]" if closed else "(0, 1)"
        raise bad_argument(name, f"a number in the range {interval}", value)


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        raise bad_argument("n_jobs", "None or an integer other than 0", n_jobs)


def read_method(method: Any, random_state: Any) -> Method:
    """Check `method` and `random_state`, and fix the seed."""
    seed = _read_seed(random_state)
    if isinstance(method, PermutationMethod):
        n_resamples = method.n_resamples
        is_real = _is_real(n_resamples) and n_resamples >= 1
        if not is_real or not (math.isinf(n_resamples) or n_resamples % 1 == 0):
            raise bad_argument("n_resamples", "a positive integer or inf", n_resamples)
        own = getattr(method, "rng", None)  # SciPy 1.15 added this name.
        own = method.random_state if own is None else own
        seed = seed if own is None else _read_seed(own)
        return Method("permutation", seed, float(n_resamples))

    if not isinstance(method, str) or method not in _METHODS:
        expected = f"one of {', '.join(map(repr, _METHODS))} or a PermutationMethod"
        raise bad_argument("method", expected, method)
    if method == "paper":
        warn(
            "method='paper' does not hold its level: it rejects far more than alpha "
            "of independent features. Use it only to reproduce the publication."
        )
    return Method(method, seed)


def _read_seed(random_state: Any) -> int:
    if is_integer(random_state) and random_state >= 0:
        return int(random_state)
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(8), "little")
    expected = "None, a non-negative integer, a RandomState or a Generator"
    raise bad_argument("random_state", expected, random_state)
