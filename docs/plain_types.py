"""A Griffe extension that shows a scene part's fields as `help` does: `float`, without unit and range."""

import inspect
import re
from typing import Any

import griffe


class PlainTypes(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        if not cls.path.startswith("skrf_bicone") or not cls.parent.is_module:
            return
        loaded = griffe.dynamic_import(cls.path)
        if "_declared" not in vars(loaded):
            return
        for name, hint in inspect.get_annotations(loaded).items():
            text = re.sub(r"\b(?:\w+\.)+(?=\w)", "", inspect.formatannotation(hint))
            if "ClassVar" in text:  # Griffe would take a bare one for an argument
                cls.members[name].labels.discard("instance-attribute")
            elif name in cls.members and name != "_":
                cls.members[name].annotation = text
