"""Small pieces of HTML for notebooks. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:left">{escape(str(cell))}</{tag}>' for cell in cells)
            + "</tr>"
        )

    body = "".join([line(headings, "th"), *(line(row, "td") for row in rows)])
    return f"<table>{body}</table>" + "".join(f"<p>{escape(note)}</p>" for note in notes)


def beside(*pieces: str) -> str:
    """Pieces of HTML in a row that wraps."""
    return (
        '<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:start">'
        + "".join(f"<div>{piece}</div>" for piece in pieces)
        + "</div>"
    )
