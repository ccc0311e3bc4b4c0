"""Pictures of a selection, of a feature and of classes. They need the `plot` extra."""

from ._classes import plot_class_effects
from ._counts import plot_counts
from ._feature import plot_feature
from ._selection import plot_selection

__all__ = ["plot_class_effects", "plot_counts", "plot_feature", "plot_selection"]
