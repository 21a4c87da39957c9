"""The one place where users' files are opened."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import chardet

from ._errors import FileError, shown

PathLike = str | os.PathLike[str]

# Numbers and keywords are ASCII in every legacy code page, so Windows-1252 can stand for them all.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_PADDING = "\0\x1a"  # what instruments fill a file's last block with


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise FileError(f"expected the path of a file, got {shown(path)}")
    return Path(path)


def existing_file(path: PathLike, max_bytes: int) -> Path:
    file = as_path(path)
    resolved(file)
    try:
        if not file.is_file():
            problem = "is not a regular file" if file.exists() else "no such file"
            raise FileError(f"{file}: {problem}; check the path")
        size = file.stat().st_size
    except OSError as error:
        raise FileError(f"{file}: cannot be read ({error.strerror})") from None
    if size > max_bytes:
        raise FileError(
            f"{file}: its {size / 1e6:.0f} MB are over the limit of {max_bytes / 1e6:.0f} MB "
            "for this kind of file; save fewer points"
        )
    return file


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    file = existing_file(path, max_bytes)
    try:
        return file.read_bytes()
    except OSError as error:
        raise FileError(f"{file}: cannot be read ({error.strerror})") from None


def read_text(path: PathLike, max_bytes: int) -> str:
    return decoded(read_bytes(path, max_bytes), as_path(path))


def decoded(data: bytes, file: PathLike) -> str:
    """The text of a file in any usual encoding. Lines end in a line feed."""
    # Padding would pass for binary data. UTF-32 is known only in whole characters, of four bytes.
    filled = len(data.rstrip(_PADDING.encode())) // 4 * 4
    found = chardet.detect(data[:filled], max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
    text = data.decode(found["encoding"] or "utf-8", errors="replace").rstrip(_PADDING).replace("\ufeff", "")
    if "\0" in text:
        raise FileError(f"{file}: is a binary file, not text; export it as text")
    if not text.strip():
        raise FileError(f"{file}: the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def resolved(path: PathLike) -> Path:
    """With links followed."""
    try:
        file = Path(os.path.realpath(as_path(path)))
        file.stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise FileError(
            f"{shown(str(path))}: cannot be used as a path ({error.strerror}); choose another"
        ) from None
    return file


def writable(path: PathLike) -> Path:
    file = resolved(path)
    if file.is_dir():
        raise FileError(f"{path}: is a folder; give the name of a file")
    if not file.parent.is_dir():
        raise FileError(f"{path}: the folder {as_path(path).parent} does not exist; create it first")
    if not os.access(file.parent, os.W_OK):
        raise FileError(f"{path}: its folder is not writable; choose another")
    return file


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is written whole."""
    file = writable(path)
    scratch = file.with_name(f".{uuid.uuid4().hex}.part{file.suffix[:20]}")
    try:
        yield scratch
        with open(scratch, "rb+") as stream:
            os.fsync(stream.fileno())
        if file.exists():
            shutil.copymode(file, scratch)
        os.replace(scratch, file)
    except OSError as error:
        raise FileError(f"{path}: cannot be written ({error.strerror or error})") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
