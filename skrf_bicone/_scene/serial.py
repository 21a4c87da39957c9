"""Scene parts to and from plain data, driven by their annotations."""

import dataclasses
import typing
from collections.abc import Mapping
from typing import Any

from .._errors import SceneError, choices, shown
from .._messages import Message, Remedy, Term
from .circuit import TwoPort
from .kinds import FAMILIES, kinds
from .materials.base import Material, Medium
from .materials.named import NAMED
from .part import ADDED_LATER, NOT_SAVED, Part, alternatives, hints, item_hints, quantity_of
from .surroundings import PEC, Graded, Metal, MetalBody
from .units import parse_quantity

FORMAT_VERSION = 1
A_PLUGIN = Remedy("install a plugin that adds it (", Term("manual", "plugins"), ")")
_MAX_DEPTH = 16


def check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise SceneError("format_version", f"expected a whole number from 1, got {shown(version)}")
    if version > FORMAT_VERSION:
        raise SceneError(
            "format_version",
            f"{shown(version)} is newer than this release reads ({FORMAT_VERSION}); upgrade skrf-bicone",
        )


def _says_its_kind(part: Part, name: str) -> bool:
    """Only where the field `name` may hold other kinds as well."""
    if isinstance(part, TwoPort):
        return name != "fixture"
    if isinstance(part, MetalBody):
        return name == "inclusions"
    return isinstance(part, (*FAMILIES, Graded)) and type(part) is not Medium


def encode(value: Any, name: str = "") -> Any:
    """Plain data for a part. A key is left out where its value is None, or a later field's default.

    `name` is that of the field that holds it.
    """
    if isinstance(value, Metal):
        return "pec"
    if isinstance(value, tuple):
        return [encode(item, name) for item in value]
    if not isinstance(value, Part):
        return value
    table = {"kind": getattr(value, "kind", None)} if _says_its_kind(value, name) else {}
    fields = {
        field.name: getattr(value, field.name)
        for field in dataclasses.fields(value)
        if field.metadata != NOT_SAVED
        and not (field.metadata == ADDED_LATER and getattr(value, field.name) == field.default)
    }
    return table | {key: encode(item, key) for key, item in fields.items() if item is not None}


def _join(path: str, name: object) -> str:
    name = name if isinstance(name, int) or str(name).isprintable() else shown(name)
    return f"{path}.{name}".strip(".")


def decode(path: str, data: Any, hint: Any) -> Any:
    """Build what `hint` describes. Values of the wrong type pass through, for the part to refuse."""
    if path.count(".") > _MAX_DEPTH:
        raise SceneError(path, "is nested too deeply")
    options = alternatives(hint)
    if quantity := quantity_of(hint):
        return parse_quantity(path, data, quantity.unit) if isinstance(data, str) else data
    if (
        typing.get_origin(options[0]) is tuple
        and data is not None
        and not (isinstance(data, str) and str in options)
    ):
        data = [data] if isinstance(data, Mapping) else data
        hints_by_item = item_hints(path, hint, data)
        return tuple(decode(_join(path, i), item, hints_by_item[i]) for i, item in enumerate(data))
    if Material in options and isinstance(data, str):
        named: dict[str, Any] = NAMED | ({"pec": PEC} if Metal in options else {})
        if data.lower() not in named:
            raise SceneError(path, f"{shown(data)} cannot be used here; {choices(data, named)}")
        return named[data.lower()]
    if Graded in options and isinstance(data, Mapping):
        table = dict(data)
        if (kind := table.pop("kind", "layer")) not in ("layer", Graded.kind):
            raise SceneError(
                _join(path, "kind"), f"{shown(kind)} is unknown; {choices(kind, ['layer', 'graded'])}"
            )
        if kind != Graded.kind and "top" in table:
            raise SceneError(_join(path, "kind"), 'is missing; a layer with a top needs kind = "graded"')
        return _decode_part(path, table, Graded if kind == Graded.kind else options[0])
    if isinstance(data, Mapping) and isinstance(options[0], type) and issubclass(options[0], Part):
        return _decode_part(path, dict(data), options[0])
    return data


def _decode_part(path: str, table: dict[str, Any], cls: Any) -> Part:
    """A part from its table. Where there is a family of them, `kind` picks the class."""
    if cls in (*FAMILIES, TwoPort):
        known = kinds(cls)
        kind = table.pop("kind", Medium.kind if cls is Material else None)
        if kind is None:
            raise SceneError(_join(path, "kind"), f"is missing; {choices(kind, known)}")
        if not isinstance(kind, str) or kind not in known:
            remedies: list[Remedy | str] = [choices(kind, known)]
            if isinstance(kind, str) and kind in kinds(TwoPort):
                remedies.append(f"move it: a {kind} belongs under [[feed.parts]]")
            elif cls is not TwoPort:
                remedies.append(A_PLUGIN)
            raise SceneError(_join(path, "kind"), Message(f"{shown(kind)} is unknown", *remedies))
        cls = known[kind]
    annotations = hints(cls)
    for key in table:
        if key not in annotations:
            raise SceneError(_join(path, key), f"unknown key; {choices(key, annotations)}")
    for field in dataclasses.fields(cls):
        if field.name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise SceneError(_join(path, field.name), "is missing; add it")
    values = {key: decode(_join(path, key), value, annotations[key]) for key, value in table.items()}
    try:
        return cls(**values)
    except SceneError as error:
        raise SceneError(_join(path, error.field), error.problem) from None
