"""Where a sweep's blocks are kept: in memory, or in a folder from which a killed sweep resumes."""

import json
import math
import os
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import FileError
from .._files import PathLike, as_path, read_text, write_text
from .points import Block

Layout = dict[str, tuple[tuple[int, ...], str]]
_MARK = "fingerprint.txt"


def stored_fingerprint(folder: PathLike) -> str | None:
    """Of the sweep that a folder holds, if it holds one."""
    mark = as_path(folder) / _MARK
    return read_text(mark, 1000).strip() if os.path.exists(mark) else None


class MemoryStore:
    def __init__(self, total: int, layout: Layout) -> None:
        self.done: dict[int, tuple[list[str], dict[str, Any]]] = {}
        self._arrays = {name: np.empty((total, *shape), dtype) for name, (shape, dtype) in layout.items()}

    def add(self, block: Block) -> None:
        for name, values in block.values.items():
            self._arrays[name][block.start : block.start + len(values)] = values
        self.done[block.start] = (block.reasons, block.notices)

    def arrays(self) -> dict[str, Array]:
        return self._arrays


class FolderStore:
    """One raw file for each variable, and a journal. A block counts once its journal line is whole."""

    def __init__(self, folder: PathLike, fingerprint: str, total: int, layout: Layout) -> None:
        self._folder, self._total, self._layout = as_path(folder), total, layout
        self._journal = self._folder / "journal.jsonl"
        self.done: dict[int, tuple[list[str], dict[str, Any]]] = {}
        try:
            self._claim(fingerprint)
            self._recover()
        except (OSError, RuntimeError) as error:
            raise FileError(
                f"{folder}: cannot hold the sweep ({getattr(error, 'strerror', error)})"
            ) from None

    def _claim(self, fingerprint: str) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        if (stored := stored_fingerprint(self._folder)) is not None:
            if stored != fingerprint:
                raise FileError(
                    f"{self._folder}: holds a sweep of another scene or other settings; "
                    "give a new folder, or delete this one to start again"
                )
        elif any(not entry.name.startswith(".") for entry in self._folder.iterdir()):
            raise FileError(f"{self._folder}: holds other files; give a new or empty folder")
        else:
            write_text(self._folder / _MARK, fingerprint + "\n")

    def _row_bytes(self, name: str) -> int:
        shape, dtype = self._layout[name]
        return math.prod(shape) * np.dtype(dtype).itemsize

    def _recover(self) -> None:
        """Keep the blocks whose journal lines are whole, and cut off whatever a kill left half written."""
        files = {self._folder / f"{name}.bin": self._total * self._row_bytes(name) for name in self._layout}
        intact = self._journal.exists() and all(
            f.exists() and f.stat().st_size == size for f, size in files.items()
        )
        lines = self._journal.read_bytes().split(b"\n")[:-1] if intact else []
        kept = 0
        for line in lines:
            try:
                start, reasons, notices = json.loads(line)
            except (ValueError, TypeError):
                break
            self.done[start], kept = (reasons, notices), kept + len(line) + 1
        for file, size in ({self._journal: kept} | files).items():
            with open(file, "ab") as stream:
                stream.truncate(size)

    def add(self, block: Block) -> None:
        entry = json.dumps([block.start, block.reasons, block.notices]).encode() + b"\n"
        writes = [
            (self._folder / f"{n}.bin", block.start * self._row_bytes(n), v.tobytes())
            for n, v in block.values.items()
        ]
        try:
            for file, offset, data in [*writes, (self._journal, self._journal.stat().st_size, entry)]:
                with open(file, "rb+") as stream:
                    stream.seek(offset)
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
        except OSError as error:
            raise FileError(
                f"{self._folder}: cannot be written ({error.strerror}); finished points are kept"
            ) from None
        self.done[block.start] = (block.reasons, block.notices)

    def _mapped(self, name: str) -> Array:
        """Copy-on-write, or read-only where the system will not promise that much memory."""
        shape, dtype = self._layout[name]
        file = self._folder / f"{name}.bin"
        try:
            return np.asarray(np.memmap(file, dtype, "c", shape=(self._total, *shape)))
        except OSError:
            return np.asarray(np.memmap(file, dtype, "r", shape=(self._total, *shape)))

    def arrays(self) -> dict[str, Array]:
        """Pages load when they are read, and the folder is never changed."""
        try:
            return {name: self._mapped(name) for name in self._layout}
        except OSError as error:
            raise FileError(
                f"{self._folder}: cannot be mapped into memory ({error.strerror}); its points are kept"
            ) from None
