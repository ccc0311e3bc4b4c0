"""The kinds of target. To add one, subclass `TargetKind` and list it here."""

from ..._tabulate._kinds import CLASSES, NUMBERS, SURVIVAL, Kind
from ._kind import TargetKind
from ._numbers import Numbers
from ._survival import Survival
from .classes._kind import Classes

_KINDS: dict[Kind, type[TargetKind]] = {
    CLASSES: Classes,
    NUMBERS: Numbers,
    SURVIVAL: Survival,
}


def kind_of(kind: Kind) -> TargetKind:
    return _KINDS[kind]()
