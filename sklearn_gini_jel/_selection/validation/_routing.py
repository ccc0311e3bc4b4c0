"""Sends metadata, such as weights, to the estimator, the scorer and the splitter."""

from collections.abc import Iterator
from typing import Any

from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.utils import metadata_routing
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
)

from ._ridge import ridge

_CALLEES = {"estimator": "fit", "scorer": "score", "splitter": "split"}


def declared_router(selector: Any) -> MetadataRouter:
    """What a Pipeline sees. Metadata that no part has decided on pass the selector by.

    They bring scikit-learn's warning then. An error would stop the programs that route
    weights past this selector, to a later step.
    """
    router = _router_of(selector, if_undecided=False).add_self_request(selector)
    undecided = {
        key
        for name, (_, requests) in _router_of(selector)
        for _, key in _undecided(requests, _CALLEES[name])
    }
    own = next(iter(router))[1].router.fit
    for key in undecided - router.consumes("fit", undecided) - own.requests.keys():
        own.add_request(param=key, alias=metadata_routing.WARN)
    return router


def _router_of(selector: Any, if_undecided: str | bool | None = None) -> MetadataRouter:
    router, estimator = MetadataRouter(type(selector).__name__), selector.estimator
    parts = {"estimator": estimator, "splitter": selector.cv}
    is_named = isinstance(selector.scoring, str) or callable(selector.scoring)
    if is_named or hasattr(estimator, "score"):
        model = estimator if hasattr(estimator, "fit") else ridge(1, False)
        parts["scorer"] = check_scoring(model, selector.scoring if is_named else None)
    for name, part in parts.items():
        requests, mapping = get_routing_for_object(part), MethodMapping()
        for caller in "fit", "fit_transform":
            mapping.add(caller=caller, callee=_CALLEES[name])
        for request, key in list(_undecided(requests, _CALLEES[name])):
            request.add_request(param=key, alias=if_undecided)
        router.add(method_mapping=mapping, **{name: requests})
    return router


def _undecided(requests: Any, method: str) -> Iterator[tuple[Any, str]]:
    """Each metadata key that a method takes but has neither requested nor declined."""
    if isinstance(requests, MetadataRouter):
        for _, (mapping, inner) in requests:
            for caller, callee in mapping:
                if caller == method:
                    yield from _undecided(inner, callee)
        return
    for name in ("fit", "transform") if method == "fit_transform" else (method,):
        own = getattr(requests, name)
        yield from ((own, key) for key, alias in own.requests.items() if alias is None)


def routed(
    selector: Any, params: dict[str, Any], of_rows: dict[str, Any]
) -> dict[str, dict]:
    """The metadata of each part. `of_rows` go only to a part that asks for them."""
    found: dict[str, dict] = {name: {} for name in _CALLEES}
    if not get_config()["enable_metadata_routing"]:
        if params:
            raise TypeError(
                f"fit got the unexpected argument(s) {sorted(params)}. To send them to "
                "the estimator, the scorer or the splitter, call sklearn.set_config("
                "enable_metadata_routing=True), and request them there."
            )
        return found
    strict = _router_of(selector)
    asked = strict.consumes("fit", [*params, *of_rows])
    params = params | {k: v for k, v in of_rows.items() if k in asked and v is not None}
    is_wanted = asked >= params.keys()
    router = _router_of(selector, metadata_routing.WARN) if is_wanted else strict
    router.validate_metadata(method="fit", params=params)
    for name, each in router.route_params(caller="fit", params=params).items():
        found[name] = dict(each[_CALLEES[name]])
    return found
