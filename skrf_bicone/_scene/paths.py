"""Parameter paths: dotted names for the numbers of a scene."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from .._errors import SceneError, choices, shown
from .deck.cards import symbols_of
from .fixture import Fixture
from .materials.base import Material
from .part import Part, Quantity, hints, item_hints, quantity_of

_SYMBOL = Quantity("1", -1e100, 1e100)


class Parameter(NamedTuple):
    value: float
    quantity: Quantity


def _children(node: Any, hint: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(node, tuple):
        yield from zip(map(str, range(len(node))), node, item_hints("", hint, node), strict=True)
    elif isinstance(node, dict):
        yield from ((name, value, Annotated[float, _SYMBOL]) for name, value in node.items())
    elif isinstance(node, Part) and not isinstance(node, Fixture):
        if isinstance(deck := getattr(node, "deck", None), str):
            yield "symbols", symbols_of(deck), None
        yield from ((name, getattr(node, name), hint) for name, hint in hints(type(node)).items())


def _numbers(node: Any, hint: Any, prefix: str) -> Iterator[tuple[str, Any, Quantity]]:
    for name, child, child_hint in _children(node, hint):
        if quantity := quantity_of(child_hint):
            yield prefix + name, child, quantity
        else:
            yield from _numbers(child, child_hint, f"{prefix}{name}.")


def parameters(scene: Part) -> dict[str, Parameter]:
    """Every number that is set in the scene, by path."""
    return {
        name: Parameter(value, quantity)
        for name, value, quantity in _numbers(scene, None, "")
        if value is not None
    }


def materials(node: Any, hint: Any = None, prefix: str = "") -> dict[str, Material]:
    """Every material of the scene, by path. The ingredients of a mixture are left out."""
    found: dict[str, Material] = {}
    for name, child, own in _children(node, hint):
        found |= (
            {prefix + name: child}
            if isinstance(child, Material)
            else materials(child, own, f"{prefix}{name}.")
        )
    return found


def part_at(scene: Part, path: str) -> Any:
    """Whatever stands at a path, such as a material or a list of layers; or None."""
    node: Any = scene
    for name in path.split("."):
        is_item = isinstance(node, tuple) and name in map(str, range(len(node)))
        node = node[int(name)] if is_item else getattr(node, name, None)
    return node


@functools.singledispatch
def parameter(scene: Any, path: str) -> Parameter:
    """The number at a path, or an error that lists the paths that there are."""
    node: Any = scene
    hint = None
    for step in path.split(".") if isinstance(path, str) else ("",):
        node, hint = next(
            ((child, own) for name, child, own in _children(node, hint) if name == step), (None, None)
        )
    if (quantity := quantity_of(hint)) is None:
        raise SceneError(
            "", f"{shown(path)} names no number of this scene; {choices(path, list(parameters(scene))[:40])}"
        )
    if node is None:
        raise SceneError(path, "is not set in this scene; give it a value first")
    return Parameter(node, quantity)


def replaced(node: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    """All changes at once, so that no half-changed scene has to be valid."""
    groups: dict[str, dict[str, Any]] = {}
    for path, value in values.items():
        head, _, rest = path.partition(".")
        groups.setdefault(head, {})[rest] = value
    if "" in groups:
        return groups[""][""]
    if isinstance(node, tuple):
        return tuple(
            replaced(item, groups[str(i)], f"{prefix}{i}.") if str(i) in groups else item
            for i, item in enumerate(node)
        )
    new = {name: replaced(getattr(node, name), inner, f"{prefix}{name}.") for name, inner in groups.items()}
    try:
        return dataclasses.replace(node, **new)
    except SceneError as error:
        raise SceneError(prefix + error.field, error.problem) from None
