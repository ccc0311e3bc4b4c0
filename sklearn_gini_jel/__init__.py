"""Feature selection by the jackknife empirical likelihood test of Gini covariance."""

from ._class_effects import gini_class_effects
from ._correlation import gini_correlation
from ._jel_test import gini_jel_classif, gini_jel_regression, gini_jel_test
from ._result import GiniJELResult
from ._runtime._messages import DependentRowsWarning, GiniJELWarning
from ._selector import GiniJELSelector
from ._selector_cv import GiniJELSelectorCV
from ._version import __version__

__all__ = [
    "DependentRowsWarning",
    "GiniJELResult",
    "GiniJELSelector",
    "GiniJELSelectorCV",
    "GiniJELWarning",
    "__version__",
    "gini_class_effects",
    "gini_correlation",
    "gini_jel_classif",
    "gini_jel_regression",
    "gini_jel_test",
]
