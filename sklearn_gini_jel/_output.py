"""What both selectors share: `transform`, and the choice of its container."""

from abc import abstractmethod
from typing import Any, Self

from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._inputs._adapters import Adapter, as_table


class TableSelector(SelectorMixin, BaseEstimator):
    def transform(self, X: Any) -> Any:
        """Reduce `X` to the selected columns, in their original order.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            Columns as in `fit`. Only the selected ones are looked at.

        Returns
        -------
        ndarray, DataFrame or sparse matrix of shape (n_samples, n_selected)
            Sparse for sparse input, and a DataFrame if `set_output` asks for one.
        """
        check_is_fitted(self, "n_features_in_")
        table = as_table(X).as_fitted(self.n_features_in_)
        validate_data(self, table.outline(), skip_check_array=True, reset=False)
        output = getattr(self, "_output", get_config()["transform_output"])
        return self._take(table, output)

    @abstractmethod
    def _take(self, table: Adapter, output: str) -> Any: ...

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose `"default"`, `"pandas"` or `"polars"` output for `transform`."""
        # scikit-learn has no public way to read this choice back.
        if transform is not None:
            self._output = transform
        super().set_output(transform=transform)
        return self

    def __sklearn_clone__(self) -> Self:
        twin: Self = super().__sklearn_clone__()
        if hasattr(self, "_output"):
            twin._output = self._output
        return twin
