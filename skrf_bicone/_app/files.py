"""Files from the browser. They pass through a private folder, under names of our own."""

import base64
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from bokeh.models.widgets import FileInput

from .._errors import BiconeError, FileError, check_stop, holding_warnings, message_of, warn
from .._messages import Message, as_message
from .watch import Watch

_STEM = "uploaded-file"


class Upload(NamedTuple):
    """`name` is only ever shown, or copied into a script as a string."""

    name: str
    data: bytes

    @property
    def ending(self) -> str:
        found = re.search(r"\.[A-Za-z0-9]{1,8}\Z", self.name)
        return found[0] if found else ""

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.ending)

    def read(self, reader: Callable[[Path], Any], header: "Upload | None" = None) -> Any:
        """With `name` in place of the private path in every message. A radar's `header` lies beside it."""
        check_stop()
        with tempfile.TemporaryDirectory() as folder:
            stem = Path(folder, _STEM)
            for upload in filter(None, (header, self)):
                stem.with_suffix(upload.ending).write_bytes(upload.data)
            try:
                with holding_warnings() as notices:
                    value = reader(stem.with_suffix(self.ending))
            except BiconeError as error:
                raise FileError(self._by_name(message_of(error), stem)) from None
        for message, category in notices:
            warn(self._by_name(as_message(message), stem), category)
        return value

    def _by_name(self, message: Message, stem: Path) -> Message:
        """With the user's name for the file in place of its temporary one."""
        ours = re.compile(f"{re.escape(str(stem))}|{_STEM}")
        return message.changed(
            [
                ours.sub(lambda _: self.stem, piece) if isinstance(piece, str) else piece
                for piece in message.problem
            ]
        )


def files_input(
    watch: Watch,
    title: str,
    name: str,
    received: Callable[[list[Upload]], None],
    multiple: bool = False,
) -> FileInput:
    """A box that calls `received` once for each choice or drop.

    It is then emptied, since a browser does not report a choice of the file that is already in a box.
    """
    box = FileInput(
        title=title, css_classes=[name], sizing_mode="stretch_width", margin=(2, 5), multiple=multiple
    )
    waiting: list[object] = []

    def deliver() -> None:
        waiting.clear()
        names, contents = (
            value if isinstance(value, list) else [value] for value in (box.filename, box.value)
        )
        if box.filename and len(names) == len(contents):
            if watch.document.session_context is not None:
                box.clear()
            received(
                [
                    Upload(str(file)[-200:], base64.b64decode(str(data)))
                    for file, data in zip(names, contents, strict=True)
                ]
            )

    def changed(attr: str, old: Any, new: Any) -> None:
        if not waiting:  # the name and the contents arrive as two changes
            waiting.append(attr)
            watch.post(deliver)

    for attribute in ("value", "filename"):
        box.on_change(attribute, changed)
    return box


def file_input(watch: Watch, title: str, name: str, received: Callable[[Upload], None]) -> FileInput:
    return files_input(watch, title, name, lambda uploads: received(uploads[0]))
