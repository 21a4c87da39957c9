"""Files from the browser. They pass through a private folder, under names of our own."""

import base64
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import skrf
from bokeh.models.widgets import FileInput

from .._errors import BiconeError, FileError, check_stop, holding_warnings, message_of, warn
from .._messages import Message, as_message
from .watch import Watch


class Upload(NamedTuple):
    """`name` is only ever shown, or copied into a script as a string."""

    name: str
    data: bytes

    def read(self, reader: Callable[[Path], Any]) -> Any:
        """With `name` in place of the private path in every message."""
        check_stop()
        ending = re.search(r"\.[A-Za-z0-9]{1,8}\Z", self.name)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"upload{ending[0] if ending else ''}")
            path.write_bytes(self.data)
            try:
                with holding_warnings() as notices:
                    value = reader(path)
            except BiconeError as error:
                raise FileError(self._by_name(message_of(error), path)) from None
        for message, category in notices:
            warn(self._by_name(as_message(message), path), category)
        return value

    def _by_name(self, message: Message, path: Path) -> Message:
        """With the user's name for the file in place of its temporary `path`."""
        return message.changed(
            [
                piece.replace(str(path), self.name) if isinstance(piece, str) else piece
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
    """A box that calls `received` once for each choice or drop."""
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


def forget(box: FileInput) -> None:
    """Take the file's name out of a box, so that the same file can be chosen again."""
    if box.document is not None and box.document.session_context is not None:
        box.clear()


class Measurement(NamedTuple):
    """A sweep, with its files and the arguments that `read_vna` needed."""

    network: skrf.Network
    upload: Upload
    phase: Upload | None
    options: dict[str, Any]
