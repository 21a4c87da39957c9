"""Errors and warnings as data, which Python, the command line and the page each put in their own words."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple

_LEADING_PATH = re.compile(r"([\w.]+): ")
_NO_VALUE: Any = ...


class Term(NamedTuple):
    """Something that a user reaches differently in Python, on the command line and on the page.

    An `"argument"` is one of the function that was called, and a `"field"` is one of a scene. Either may have
    a `value`. A `"variable"` is one of the Dataset that is returned, and a `"manual"` is a page of the
    manual. The `"tolerance"` is that of a solve. `"frequencies"` are words about the frequencies that were
    solved, which mean nothing to a user who did not choose them.
    """

    kind: Literal["argument", "field", "variable", "function", "manual", "tolerance", "frequencies"]
    name: str
    value: Any = _NO_VALUE

    @property
    def has_value(self) -> bool:
        return self.value is not _NO_VALUE


Words = str | Sequence[str | Term]


class Wording:
    """Python's.

    A subclass names the terms otherwise, and leaves out the remedies that it has no means for.
    """

    def offers(self, term: Term) -> bool:
        return True

    def name(self, term: Term) -> str:
        if term.kind == "function":
            return f"sb.{term.name}"
        if term.kind == "manual":
            return f"docs/{term.name}.md"
        if term.kind == "tolerance":
            return f"rtol = {term.value:g}"
        if term.kind in ("variable", "frequencies"):
            return term.name
        value = f'"{term.value}"' if isinstance(term.value, str) else term.value
        return f"{term.name}={value}" if term.has_value else f"{term.name}="

    def text(self, words: Words) -> str:
        return "".join(piece if isinstance(piece, str) else self.name(piece) for piece in _pieces(words))


_PYTHON = Wording()
_wording: ContextVar[Wording] = ContextVar("wording", default=_PYTHON)


@contextmanager
def worded_for(wording: Wording) -> Iterator[None]:
    """The messages that are made inside take this wording, and so do any notes that quote them."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def _pieces(words: Words) -> tuple[str | Term, ...]:
    return (str(words),) if isinstance(words, str) else tuple(words)


class Remedy:
    """One way out, such as Remedy("give ", Term("argument", "unit")). `terms` are what it needs."""

    def __init__(self, *words: str | Term) -> None:
        self.words = words
        self.terms = tuple(piece for piece in words if isinstance(piece, Term))

    def __str__(self) -> str:
        return _PYTHON.text(self.words)

    def __repr__(self) -> str:
        return f"Remedy({str(self)!r})"


def give(argument: str, rest: str = "") -> Remedy:
    return Remedy("give ", Term("argument", argument), rest)


def use(argument: str, value: object, rest: str = "") -> Remedy:
    return Remedy("use ", Term("argument", argument, value), rest)


class Message(str):
    """The text of an error or a warning: its `problem`, and then the `remedies` that should each work.

    `code` names the kind of problem, for programs. `path` is the argument, parameter or file at fault.
    """

    problem: tuple[str | Term, ...]
    remedies: tuple[Remedy, ...]
    code: str
    path: str

    def __new__(cls, problem: Words, *remedies: Remedy | str, code: str = "", path: str = "") -> "Message":
        ways_out = tuple(Remedy(remedy) if isinstance(remedy, str) else remedy for remedy in remedies)
        message = super().__new__(cls, _worded(_pieces(problem), ways_out, _wording.get()))
        message.problem, message.remedies, message.code, message.path = _pieces(problem), ways_out, code, path
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.problem, *self.remedies

    def worded(self, wording: Wording) -> str:
        return _worded(self.problem, self.remedies, wording)

    def changed(
        self, problem: Words | None = None, remedies: Sequence[Remedy | str] | None = None
    ) -> "Message":
        problem = self.problem if problem is None else problem
        return Message(
            problem, *(self.remedies if remedies is None else remedies), code=self.code, path=self.path
        )

    def after(self, prefix: str, path: str = "") -> "Message":
        """With some words before it, such as a file's name."""
        return Message((prefix, *self.problem), *self.remedies, code=self.code, path=path or self.path)


def _worded(problem: Words, remedies: Sequence[Remedy], wording: Wording) -> str:
    offered = [wording.text(remedy.words) for remedy in remedies if all(map(wording.offers, remedy.terms))]
    return "; ".join([wording.text(problem), *[", or ".join(offered)] * bool(offered)])


def as_message(text: str) -> Message:
    """Plain text is written as "path: problem; remedy", where the path and the remedy are optional."""
    if isinstance(text, Message):
        return text
    problem, _, remedy = text.partition("; ")
    path = _LEADING_PATH.match(problem)
    return Message(problem, *[remedy] * bool(remedy), path=path[1] if path else "")
