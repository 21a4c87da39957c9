"""Messages in the terms of the command line."""

from .._messages import Term, Wording

_OTHER_FLAGS = {("budget", None): "--thorough"}


class CommandLine(Wording):
    """An argument is a flag, and a field is a line of the scene file."""

    def name(self, term: Term) -> str:
        if term.kind == "function":
            return f"the command {term.name}"
        if term.kind == "field":
            return super().name(term).replace("=", " = ", 1).strip()
        if term.kind != "argument":
            return super().name(term)
        flag = _OTHER_FLAGS.get((term.name, term.value)) or f"--{term.name.replace('_', '-')}"
        return f"{flag} {term.value}" if term.has_value and not isinstance(term.value, bool | None) else flag
