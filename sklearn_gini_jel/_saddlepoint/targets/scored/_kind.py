"""What the kinds of target that have scores share."""

from collections.abc import Callable

from ...layout._clusters import ClusterFits
from ...layout._roles import Roles
from ...scores._of_target import TargetScores
from .._kind import Comparison, TargetKind
from ._grouped import GroupedComparison
from ._relabelled import ScoredComparison


class ScoredKind(TargetKind):
    def comparison(
        self,
        roles: Roles,
        scores: Callable[[], TargetScores],
        fits: ClusterFits | None,
    ) -> Comparison:
        if fits is None:
            return ScoredComparison(roles, roles.tested, scores())
        return GroupedComparison(roles, roles.tested, scores(), fits)
