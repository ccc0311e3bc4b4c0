"""Sends metadata, such as weights, to the estimator, the scorer and the splitter."""

from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)

from ._ridge import ridge

_CALLEES = {"estimator": "fit", "scorer": "score", "splitter": "split"}


class Routed(NamedTuple):
    test: dict[str, Any]
    estimator: dict[str, Any]
    scorer: dict[str, Any]
    splitter: dict[str, Any]


def router_of(selector: Any) -> MetadataRouter:
    router = MetadataRouter(type(selector).__name__).add_self_request(selector)
    model = selector.estimator
    if not hasattr(model, "fit"):
        model = ridge(1, has_classes=False)
    is_named = isinstance(selector.scoring, str) or callable(selector.scoring)
    scorer = None
    if is_named or hasattr(selector.estimator, "score"):
        scorer = check_scoring(model, selector.scoring if is_named else None)
    parts = {"estimator": selector.estimator, "scorer": scorer, "splitter": selector.cv}
    for name, part in parts.items():
        mapping = MethodMapping()
        for caller in "fit", "fit_transform":
            mapping.add(caller=caller, callee=_CALLEES[name])
        router.add(method_mapping=mapping, **{name: part})
    return router


def routed(
    selector: Any, own_requests: dict[str, Any], of_rows: dict, params: dict
) -> Routed:
    """`of_rows` are the arguments of the test, and `params` all others."""
    of_rows = {name: each for name, each in of_rows.items() if each is not None}
    params = {name: each for name, each in params.items() if each is not None}
    groups = {"groups": of_rows["groups"]} if "groups" in of_rows else {}
    if not get_config()["enable_metadata_routing"]:
        if params:
            raise TypeError(
                f"fit got the unexpected argument(s) {sorted(params)}. To send them to "
                "the estimator, the scorer or the splitter, call sklearn.set_config("
                "enable_metadata_routing=True), and request them there."
            )
        return Routed(test=of_rows, estimator={}, scorer={}, splitter=groups)
    found = process_routing(selector, "fit", **of_rows, **params)
    return Routed(
        test={k: each for k, each in of_rows.items() if own_requests[k] is not False},
        estimator=dict(found.estimator.fit),
        scorer=dict(found.scorer.score),
        splitter=groups | dict(found.splitter.split),
    )
