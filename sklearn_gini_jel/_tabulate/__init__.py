"""From blocks of columns to tables of levels x classes."""

from typing import NamedTuple

import numpy as np

LEFT_OUT = -1


class Labels(NamedTuple):
    """The target as the numeric core sees it. Stored results name it by this path."""

    codes: np.ndarray  # Each row's class, or LEFT_OUT.
    class_sizes: np.ndarray
    min_class_size: int
