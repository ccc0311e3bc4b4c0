"""SciPy's sparse arrays and matrices."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._tabulate._block import Block
from ._adapter import Adapter, Kind, Numbers, kind_of_dtype


class SparseAdapter(Adapter):
    accepts = staticmethod(sparse.issparse)

    def __init__(self, value: Any, argument: str) -> None:
        super().__init__(value, argument)
        self.shape = value.shape
        self.native = value.reshape((-1, 1)) if len(self.shape) == 1 else value
        self._csc: Any = None

    def dtypes(self) -> list[np.dtype]:
        return [self.native.dtype] * self.native.shape[1]

    def kind(self, column: int) -> Kind:
        return kind_of_dtype(self.native.dtype)

    def n_entries(self) -> np.ndarray:
        return np.diff(self._by_column().indptr)

    def numbers(self, column: int) -> Numbers:
        return self._by_column()[:, [column]].toarray().ravel(), None

    def raw_objects(self, column: int) -> np.ndarray:
        return self.numbers(column)[0].astype(object)

    def block(self, columns: np.ndarray) -> Block:
        return Block(columns, sparse.csc_array(self._by_column()[:, columns]))

    def take(self, columns: np.ndarray, output: str, are_numeric: bool) -> Any:
        matrix = self.native
        return (matrix if matrix.format in ("csr", "csc") else matrix.tocsr())[
            :, columns
        ]

    def _by_column(self) -> Any:
        """Any other format is copied once, and only if it is read."""
        if self._csc is None:
            self._csc = self.native.tocsc()
        return self._csc
