"""The kinds of target. To add one, subclass `TargetKind` and choose it here."""

from ..._tabulate._layout import Scale
from ._kind import TargetKind
from ._numbers import Numbers
from ._survival import Survival
from .classes._kind import Classes


def kind_of(scale: Scale | None) -> TargetKind:
    if scale is None:
        return Classes()
    return Numbers() if scale.events is None else Survival()
