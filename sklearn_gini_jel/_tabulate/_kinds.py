"""The kinds of target, and all that code outside `targets/` may ask of one."""

from typing import NamedTuple

import numpy as np


class Kind(NamedTuple):
    """No field has a default, so a new kind must answer every question."""

    name: str  # As `design_` calls it.
    is_ordered: bool  # Then its levels get scores. Otherwise they are classes.
    has_events: bool  # Then some levels are events, and the others are censored.


CLASSES = Kind("classes", is_ordered=False, has_events=False)
NUMBERS = Kind("a number or a grade", is_ordered=True, has_events=False)
SURVIVAL = Kind("survival times", is_ordered=True, has_events=True)


class FollowUpLevels(NamedTuple):
    """What each level of a survival target stands for."""

    is_event: np.ndarray
    # With late entry, a level is a span. These keys order its start and its end.
    spans: np.ndarray | None = None
