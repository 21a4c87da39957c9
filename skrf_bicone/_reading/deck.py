"""`read_nec`, and the way in for a scene file of either kind."""

import re

from .._arrays import Reals
from .._errors import FileError, InputError, SceneError, SceneWarning, choices, shown, warn
from .._files import PathLike, as_path, read_text
from .._scene import toml_file
from .._scene.array import Array, model_from_dict
from .._scene.deck.cards import symbols_of
from .._scene.deck.dialect import DIALECTS, with_dialect
from .._scene.deck.model import model_of
from .._scene.scene import Scene

_MAX_BYTES = 5_000_000
_MOST_DOUBTS, _MOST_LISTED = 5, 12
_MMANA = re.compile(r"^[ \t]*\*+ ?(Wires|Segmentation|G/H/M/R/AzEl/X) ?\*+", re.IGNORECASE | re.MULTILINE)
_WIRE_CARD = re.compile(r"^[ \t]*G[WAH][ \t,\d]", re.IGNORECASE | re.MULTILINE)
_TOML_TABLE = re.compile(r"^[ \t]*(\[+antenna|antenna[ \t]*[=.])", re.MULTILINE)


def _is_mmana(path: PathLike, text: str) -> bool:
    return bool(_MMANA.search(text)) or as_path(path).suffix.lower() in (".maa", ".gaa")


def _deck(path: PathLike, dialect: str | None = None) -> tuple[Scene, Reals | None]:
    """The deck's scene, and its frequencies if it has any. Its doubts are raised as warnings."""
    text = read_text(path, _MAX_BYTES)
    if _is_mmana(path, text) and not _WIRE_CARD.search(text):
        raise FileError(
            f"{path}: is an MMANA model, which is not read; export it as a NEC deck, as 4nec2 can"
        )
    text = with_dialect(text, dialect) if dialect else text
    try:
        antenna, ground, height, band, account, doubts = model_of(text)
        symbols = ", ".join(symbols_of(text))
        account = [*account, *[f"symbols that can be moved, as symbols.NAME: {symbols}"] * bool(symbols)]
        scene = Scene(
            antenna,
            ground=ground,
            feed_height=None if ground is None else height,
            deck=text if symbols else None,
            read_as=tuple(account),
        )
    except SceneError as error:
        raise FileError(f"{path}{', ' if error.field else ': '}{error}") from None
    if len(doubts) > _MOST_DOUBTS:  # none is lost, but one line holds the rest
        doubts = [
            *doubts[: _MOST_DOUBTS - 1],
            ". Also ".join(doubt.partition(";")[0] for doubt in doubts[_MOST_DOUBTS - 1 :][:_MOST_LISTED]),
        ]
    for doubt in doubts:
        warn(f"{path}{', ' if doubt.startswith('line') else ': '}{doubt}", SceneWarning)
    return scene, None if band is None else band.copy()


def read_nec(path: PathLike, *, dialect: str | None = None) -> Scene:
    """Read a NEC-2 or NEC-5 deck, as written for 4nec2, EZNEC, xnec2c or nec2c.

    The scene's `read_as` says how it was read. The source's segment becomes the gap, on the axis x = y = 0.
    Each symbol that follows from no other is a parameter path, such as `"symbols.length"`, and the scene's
    `deck` is the text with their present values. A card that would change the answer and cannot be followed
    is refused, with its line.

    `dialect` is `"NEC-2"` or `"NEC-5"`, for a deck that does not show which it is.
    """
    if (
        dialect is not None
        and (name := re.sub("^NEC ?(?=\\d)", "NEC-", str(dialect).upper())) not in DIALECTS
    ):
        raise InputError(f"dialect: {shown(dialect)} is unknown; {choices(dialect, DIALECTS)}")
    return _deck(path, dialect and name)[0]


def read_model(path: PathLike) -> tuple[Scene | Array, Reals | None]:
    """A scene's or an array's file, or a deck, with any frequencies. The content decides which it is."""
    text = read_text(path, toml_file.MAX_BYTES)
    is_deck = (
        _WIRE_CARD.search(text) or _is_mmana(path, text) or as_path(path).suffix.lower() == ".nec"
    ) and not _TOML_TABLE.search(text)
    return _deck(path) if is_deck else toml_file.read(path, model_from_dict)


def read_scene(path: PathLike) -> tuple[Scene, Reals | None]:
    """The same, where one antenna is needed."""
    model, frequency = read_model(path)
    if isinstance(model, Array):
        raise FileError(
            f"{path}: describes an array, which only solve, sweep, compare, fit and diagnose take"
        )
    return model, frequency
