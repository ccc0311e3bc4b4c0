"""Arrays of Python objects: what they hold, and why a column is not numeric."""

import numbers
import re
import reprlib
from collections.abc import Collection, Mapping, Sequence, Set
from decimal import Decimal, ExtendedContext, localcontext
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

_MASKED = type(np.ma.masked)
_NUMBER_LIKE = re.compile(r"\W{0,3}\d[\d\s.,'\u2019]*([eE][-+]?\d+)?\s?\D{0,5}")
_PLAIN_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d.]*\d,\d+\s*")
_VALUES_EXAMINED = 10_000


def is_row(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return item.ndim > 0
    is_ordered = isinstance(item, Collection) and not isinstance(item, Mapping | Set)
    return is_ordered and not isinstance(item, str | bytes)


def from_sequence(items: Sequence[Any], name: str) -> np.ndarray:
    """Build an object array. NumPy's own guess would round, stringify or unmask."""
    if not any(map(is_row, items)):
        return np.fromiter(items, object, len(items))
    for position, row in enumerate(items):
        if not is_row(row) or len(row) != len(items[0]):
            raise ValueError(
                f"The rows of {name} differ in length, first at position {position}. "
                "Give every row the same number of values."
            )
    shape = len(items), len(items[0])
    flat = np.fromiter(chain.from_iterable(items), object, shape[0] * shape[1])
    if flat.size and is_row(flat[0]):
        raise ValueError(f"{name} must have 1 or 2 dimensions, but it has 3 or more.")
    return flat.reshape(shape)


def find_missing(values: np.ndarray) -> np.ndarray:
    """Mark None, NaN, NaT, `pandas.NA` and `numpy.ma.masked`."""
    with localcontext(ExtendedContext):  # Or a signalling Decimal NaN would raise.
        missing = np.asarray(pd.isna(values))
    if values.dtype == object and _MASKED in set(map(type, values.flat)):
        masked = [value is np.ma.masked for value in values.flat]
        missing = missing | np.reshape(masked, values.shape)
    return missing


def with_none(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """An object array with None wherever `missing` is set."""
    return np.where(missing, np.array(None), values.astype(object))


def as_objects(values: np.ndarray) -> np.ndarray:
    """With None for the missing value that NumPy's own string type may declare."""
    objects = values.astype(object)
    marker = getattr(values.dtype, "na_object", "")
    if isinstance(marker, str):
        return objects
    return with_none(objects, np.array([each is marker for each in objects], bool))


def unwrapped(values: np.ndarray) -> np.ndarray:
    """With any cell that is an array of no dimensions replaced by its value."""
    if values.dtype != object or np.ndarray not in set(map(type, values)):
        return values
    cells = (each[()] if type(each) is np.ndarray else each for each in values)
    return np.fromiter(cells, object, len(values))


def in_native_order(values: np.ndarray) -> np.ndarray:
    """pandas and polars refuse big-endian arrays, as read from FITS or HDF5 files."""
    dtype = values.dtype
    return values if dtype.isnative else values.astype(dtype.newbyteorder("="))


def is_number_type(kind: type) -> bool:
    is_number = issubclass(kind, numbers.Real | Decimal | np.bool_)
    return is_number and not issubclass(kind, np.timedelta64)


def present(column: np.ndarray) -> np.ndarray:
    return column[~find_missing(column)]


def holds_numbers(column: np.ndarray, where: str) -> bool:
    """Whether every value that is present is a real number."""
    kinds = set(map(type, column))
    if not all(map(is_number_type, kinds)):
        kinds = set(map(type, present(column)))
    if any(issubclass(kind, complex | np.complexfloating) for kind in kinds):
        raise complex_error(where)
    return all(map(is_number_type, kinds))


def kind_of(column: np.ndarray) -> str:
    """As `pandas.api.types.infer_dtype`, but any text makes the whole column text."""
    values = present(column)
    has_text = any(issubclass(kind, str) for kind in set(map(type, values)))
    return "string" if has_text or not len(values) else pd.api.types.infer_dtype(values)


def complex_error(where: str) -> ValueError:
    return ValueError(
        f"Complex data not supported: {where} holds complex numbers, which have no "
        "order. Pass their real part, imaginary part or magnitude."
    )


def as_numbers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers, as floats if that loses nothing, and what is missing."""
    missing = find_missing(values)
    values = np.where(missing, 0, values)
    if any(issubclass(kind, np.generic) for kind in set(map(type, values.flat))):
        # NumPy scalars round when compared with each other; Python's do not.
        values = np.frompyfunc(plain, 1, 1)(values)
    try:
        floats = values.astype(np.float64)
    except OverflowError:
        return values, missing
    return floats if (floats == values).all() else values, missing


def plain(value: Any) -> Any:
    """A NumPy number or string as its Python equal."""
    is_simple = isinstance(value, np.generic) and value.dtype.kind in "biufSU"
    return value.item() if is_simple else value


def is_plain_number(text: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(text))


def describe_text(column: np.ndarray) -> str:
    """Say what keeps a column of objects from being numeric."""
    values = [plain(value) for value in islice(present(column), _VALUES_EXAMINED)]
    values = [v.decode("latin-1") if isinstance(v, bytes) else v for v in values]
    others = [value for value in values if not is_number_type(type(value))]
    if not others:
        return "holds values that are not numbers"
    text = [value for value in others if isinstance(value, str)]
    n_like = sum(bool(_NUMBER_LIKE.fullmatch(value.strip())) for value in text)
    if not text or 2 * (n_like + len(values) - len(others)) < len(values):
        example = reprlib.repr(others[0])
        if text and all(re.search(r"[;\t|]", value) for value in text):
            return f"holds unsplit rows such as {example}: check read_csv's sep"
        return f"holds values such as {example}"

    stray = next((value for value in text if not is_plain_number(value)), None)
    if stray is None:
        stray = text[0]
        advice = "convert it with pandas.to_numeric"
    elif _DECIMAL_COMMA.fullmatch(stray):
        advice = "set read_csv's decimal or thousands"
    elif _NUMBER_LIKE.fullmatch(stray.strip()):
        advice = "remove units and separators, then convert it"
    elif stray is values[0]:
        advice = "if that is a header, set read_csv's skiprows, or else na_values"
    else:
        advice = "if that means missing, add it to read_csv's na_values"
    return f"looks numeric but holds text such as {reprlib.repr(stray)}: {advice}"
