"""The rows of a fit and their roles, which the test and the selection share."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln
from scipy.stats import rankdata

from .._tabulate import LEFT_OUT, Labels
from .._tabulate._layout import SubgroupsInTime
from .._tabulate._rows import Rows, Timeline
from ._sign_tests import MOST_STRETCHES
from .arrays._sums import is_constant_in, varies_in
from .covariates._covariate_model import CovariateModel, covariate_model
from .covariates._overlap import NoOverlapError
from .layout._panel import as_panel
from .layout._roles import Roles, assign_roles
from .targets import kind_of
from .targets._kind import TargetKind

# If less of the variance of a target's ranks is within groups, it is nearly theirs.
_NEARLY_HELD = 0.1
_FEW_TIMES = 10  # With no more, no p-value reaches 0.001.


class OfGroups(NamedTuple):
    """A second test, in which each group has one value of the target."""

    plan: "Plan"
    share: float  # Of the level.


@dataclass(frozen=True, eq=False)
class Plan:
    """Time changes only the p-values, so just `for_pvalues` has it in its `rows`."""

    rows: Rows
    time: Timeline | None = None

    @classmethod
    def of(cls, rows: Rows) -> "Plan":
        return cls(replace(rows, time=None), rows.time)

    @property
    def is_plain(self) -> bool:
        return self.rows.is_plain and self.time is None

    @cached_property
    def roles(self) -> Roles:
        """Those of a column with no missing value."""
        layout = self.rows.layout
        return assign_roles(layout, layout.sizes[np.newaxis])

    @cached_property
    def model(self) -> CovariateModel | None:
        if not self.rows.covariates or not self.roles.sizes.any():
            return None
        return covariate_model(self.rows, self.roles, self._kind.outcome)

    @cached_property
    def for_effects(self) -> "Plan":
        """Groups change only the p-values of a target with scores."""
        if self.rows.scale is None or self.rows.groups is None:
            return self
        return Plan(replace(self.rows, groups=None))

    @cached_property
    def for_pvalues(self) -> "Plan":
        """Time and spans of follow-up change how groups are tested."""
        rows = self.rows
        if self.time is not None and not self.ignores_time:
            panel = Plan(as_panel(rows, self.time, with_trend=True))
            with suppress(ValueError):  # Too little of the target may be left for it.
                panel.model  # noqa: B018
                return panel
            return Plan(as_panel(rows, self.time, with_trend=False))
        has_spans = rows.scale is not None and rows.scale.spans is not None
        if has_spans and rows.groups is not None and not self.is_held:
            # How many spans a subject has depends on its events, so its own mean would
            # bias a comparison within it.
            return Plan(replace(rows, groups=None, subjects=rows.groups))
        return self

    @cached_property
    def ignores_time(self) -> bool:
        """If each group has one value of the target, the groups are the evidence.

        A few stray values do not change that. Single rows are no more independent for
        being called groups, though.
        """
        groups, used = self.rows.groups, self.rows.labels.codes != LEFT_OUT
        if groups is None or not (self.is_held or self.of_groups):
            return False
        groups, codes = groups[used], self.rows.labels.codes[used]
        is_whole = ~varies_in(codes, groups) & (np.bincount(groups)[groups] > 1)
        return bool(is_whole.mean() > 0.5)

    @cached_property
    def is_held(self) -> bool:
        """Whether there are groups, and each has one value of the target."""
        codes, groups = self.rows.labels.codes, self.rows.groups
        used = codes != LEFT_OUT
        return groups is not None and is_constant_in(codes[used], groups[used])

    @cached_property
    def of_groups(self) -> OfGroups | None:
        """Relabelling groups has more power than turning their signs, if they are few.

        So a target that barely varies within them is also tested by their medians. That
        test's share of the level grows to 1 as the variation vanishes.
        """
        layout, (codes, sizes, least) = self.rows.layout, self.rows.labels
        if layout.clusters is None:
            return None
        used = np.flatnonzero(codes != LEFT_OUT)
        groups = layout.clusters[layout.subgroups[used]]
        score = rankdata(self.target_score[used].round(12))
        counts = np.bincount(groups)
        gaps = score - (np.bincount(groups, score) / counts)[groups]
        within = np.mean(gaps**2) / max(score.var(), 1e-300)
        share = 1.0 - max(within / _NEARLY_HELD, 1e-12) ** 0.5
        ordered = codes[used][np.lexsort((codes[used], groups))]
        medians = ordered[counts.cumsum() - (counts + 2) // 2]
        if share <= 0.0 or not np.ptp(medians):
            return None
        codes = codes.copy()
        codes[used] = medians[groups]
        labels = Labels(codes, np.bincount(codes[used], None, len(sizes)), least)
        plan = Plan(replace(self.rows, labels=labels))
        try:
            is_testable = plan.model is not None or plan.roles.sizes.any()
        except NoOverlapError:
            return None
        return OfGroups(plan, share) if is_testable else None

    @property
    def _kind(self) -> TargetKind:
        return kind_of(self.rows.scale)

    @cached_property
    def target_score(self) -> np.ndarray:
        """Each row's normal score or log-rank score, in its stratum."""
        return self._kind.first_score(self.rows, self.roles)

    def target_as_column(self) -> np.ndarray:
        """No column could have a much larger effect."""
        return self._kind.as_column(self.rows, self.roles)

    def untested_classes(self) -> np.ndarray:
        """Those that share no stratum and covariates with another."""
        if self.rows.is_plain or self.rows.scale is not None:
            return np.empty(0, int)
        layout, sizes = self.roles.layout, self.rows.labels.class_sizes
        tested = layout.classes[self.roles.sizes[0] > 0]
        tested = tested if self.model is None else self.model.layout.classes
        return np.setdiff1d(np.flatnonzero(sizes >= layout.min_class_size), tested)

    def doubts(self) -> list[str]:
        """Warnings of what may make the p-values untrue."""
        tested = self.for_pvalues
        plans = [tested, *(tested.of_groups[:1] if tested.of_groups else ())]
        found = [each for plan in plans if plan.model for each in plan.model.doubts]
        return list(dict.fromkeys(found))

    @property
    def n_stretches(self) -> int:
        time = self.rows.layout.time
        return 0 if time is None else len(time.stretches(MOST_STRETCHES))

    def long_stretches(self) -> list[np.ndarray]:
        """Each row's stretch of time for a sandwich variance, if time plays a part.

        They are few, so that even a long memory ends within one.
        """
        if self.time is None or self.ignores_time:
            return []
        times = SubgroupsInTime(np.argsort(self.time.places), np.sort(self.time.codes))
        firsts = times.stretches(int(np.clip(len(times.subgroups) ** 0.3, 5, 20)))
        return [firsts.searchsorted(self.time.places, "right")]

    @property
    def has_few_times(self) -> bool:
        return 0 < self.for_pvalues.n_stretches <= _FEW_TIMES

    def least_pvalues(self) -> tuple[float, float]:
        """Bound the permutation p-value of any column, and of one without ties."""
        if self.for_pvalues is not self:
            subjects = self.for_pvalues.rows.subjects
            n_signs = (
                self.for_pvalues.n_stretches if subjects is None else len(set(subjects))
            )
            return (2.0 ** (1 - n_signs),) * 2
        roles, layout = self.roles, self.roles.layout
        sizes, classes = roles.sizes[0], layout.classes
        if layout.clusters is not None:
            least = 2.0 ** (1 - layout.n_clusters)
            if self.of_groups is not None:
                least = min(least, self.of_groups.plan.least_pvalues()[0])
            return least, least
        are_ordered = layout.scale is not None
        least, labellings = _least_pvalue(
            sizes, roles.tested_in[0], classes, are_ordered
        )
        if self.rows.is_plain:
            return least, max(least, 2 * labellings)  # Reversing the order keeps W.
        if roles.flags.has_units[0]:
            used = np.flatnonzero(sizes)
            units = used[np.unique(layout.units[used], return_index=True)[1]]
            ones, strata = np.ones(len(units), int), roles.unit_strata[0, units]
            least = max(
                least, _least_pvalue(ones, strata, classes[units], are_ordered)[0]
            )
        return least, least


def _least_pvalue(
    counts: np.ndarray, strata: np.ndarray, classes: np.ndarray, are_ordered: bool
) -> tuple[float, float]:
    """The least p-value, and the chance of one labelling.

    Unordered classes with the same size in every stratum can be swapped, and W stays.
    """
    table = sparse.csr_array((counts, (strata, classes)))
    table.eliminate_zeros()
    table = table[np.flatnonzero(np.diff(table.indptr) > 1)].tocsc()
    log_labellings = (
        gammaln(table.sum(axis=1) + 1).sum() - gammaln(table.data + 1).sum()
    )
    if are_ordered:
        return (math.exp(-log_labellings),) * 2
    alike = Counter(
        (table.indices[a:b].tobytes(), table.data[a:b].tobytes())
        for a, b in pairwise(table.indptr.tolist())
        if b > a
    )
    log_swaps = sum(math.lgamma(count + 1) for count in alike.values())
    return math.exp(log_swaps - log_labellings), math.exp(-log_labellings)
