"""The controls of a scene: those of each number, and a choice for each material, grouped by part."""

import functools
import re
from collections.abc import Callable, Iterable
from typing import Any

from bokeh.models.widgets import Checkbox, Select

from .._api import AIR, PEC, HertzianDipole, Scene
from .._scene import paths
from .._scene.orientation import is_symmetric
from . import words
from .choices import material_choices, words_of
from .number import Changed, Number
from .part_table import PartTable
from .style import Note, column, css_name, heading, row

Numbers = dict[str, paths.Parameter]
_MOST_SLIDERS, _LONG_LIST = 60, 18  # in all; and of one kind, beyond which all of that kind go in the table
_LISTS = (
    re.compile(r"\.(points|holes|\w*profile)\."),
    re.compile(r"\.(wires|plates|loads)\.\d+\.(?!points|holes)"),
    re.compile(r"\.(frequency|eps_r|sigma)\.\d"),
    re.compile(r"^positions\.|:"),
)
# These stay out of sight until they are asked for, while they have the value of a bare scene.
_SELDOM = ("azimuth_deg", "feed.series_", "feed.impedance_ratio", "feed.line_", "medium.")
# What is most often in doubt comes first: the place and the antenna, and then the ground.
_ORDER = {"symbols": -1, "": 0, "antenna": 1, "ground": 2, "feed": 3, "medium": 5}


def _title(scene: Scene, path: str) -> str:
    """An item of a list says what kind it is."""
    kind = getattr(paths.part_at(scene, path), "kind", None) if path[-1:].isdigit() else None
    return words.part(path) + (f": {kind}" if kind and kind != "wire" else "")


def _part_of(path: str) -> str:
    port, _, within = path.rpartition(":")
    return f"positions.{port}" if port else within.rpartition(".")[0]


def _with_sliders(numbers: Numbers) -> Numbers:
    """The others go in the table."""
    for kind in _LISTS:
        if sum(bool(kind.search(path)) for path in numbers) > _LONG_LIST:
            numbers = {path: number for path, number in numbers.items() if not kind.search(path)}
    first = sorted(numbers, key=lambda path: bool(re.search(r"\.\d", path)))[:_MOST_SLIDERS]
    return {path: number for path, number in numbers.items() if path in first}


class Controls:
    """A scene's, or those whose paths start with one of `only`, which then have no ticks.

    `chosen` is called with the path of a material or a word, and the new one. `ticks` outlive the controls,
    so a value that leaves the scene is ticked again when it comes back.
    """

    def __init__(
        self, changed: Changed, chosen: Callable[[str, Any], None], only: tuple[str, ...] = ("",)
    ) -> None:
        self._changed, self._chosen, self._only = changed, chosen, only
        self._make_up: object = None
        self.numbers: dict[str, Number] = {}
        self.ticks: set[str] = set()
        self._problems: dict[str, Note] = {}
        self._table, self._tabled, self._picked = PartTable(self._pick), Numbers(), ""
        self._usual = {
            path: parameter.value
            for path, parameter in paths.parameters(Scene(HertzianDipole())).items()
            if path.startswith(_SELDOM) and only == ("",)
        }
        self._turns = False
        self._all = Checkbox(label="Show every value", margin=(6, 5), css_classes=["show-all"])
        self._all.on_change("active", lambda attr, old, new: self._fold())
        self.view = column()

    @property
    def ticked(self) -> list[str]:
        """Of the scene on show."""
        return [path for path in self.numbers if path in self.ticks]

    def _chooser(self, path: str, material: Any) -> Any:
        choices = material_choices(path)
        same = [name for name, choice in choices.items() if choice == material]
        alike = [name for name, choice in choices.items() if type(choice) is type(material) and choice != AIR]
        own = [*same, *alike, getattr(material, "kind", "")][0]
        select = Select(
            value=own,
            options=list(dict.fromkeys([*choices, own])),
            width=150,
            margin=(4, 5, 2, 5),
            css_classes=[css_name(f"material-{path}")],
        )
        select.on_change("value", functools.partial(self._choose, path, {own: material} | choices))
        of_item = path.endswith(".medium") and path.split(".")[-2].isdigit()
        self._problems[path] = Note("problem")
        title = heading(words.part(path) + ": material" * of_item, 12)
        title.sizing_mode = "stretch_width"
        return column(row(title, select), self._problems[path].view)

    def _word_choosers(self, scene: Scene, path: str) -> list[Any]:
        """For a part's fields that are one of a few words, such as an antenna's ends, or yes or no."""
        lists = []
        for name, value, options in words_of(paths.part_at(scene, path)):
            own = next(word for word, option in options.items() if option == value)
            names: list[Any] = list(options)
            lists.append(
                select := Select(title=words.number(name), value=own, options=names, width=100, margin=(2, 5))
            )
            select.on_change("value", functools.partial(self._choose, f"{path}.{name}", options))
        return [row(*lists, wrap=True)] if lists else []

    def _choose(self, path: str, choices: dict[str, Any], attr: str, old: str, new: str) -> None:
        self._chosen(path, choices[new])

    def follow(self, scene: Scene, every: Numbers) -> bool:
        """Show `every` number, some of which may wait to go into the scene. True if its make-up is new."""

        def shown(path: str) -> bool:  # a deck's wires follow from its symbols
            return path.startswith(self._only) and not (scene.deck and path.startswith("antenna."))

        every = {path: number for path, number in every.items() if shown(path)}
        listed, media = _with_sliders(every), dict[str, Any](paths.materials(scene))
        if scene.ground is not None and scene.ground.medium == PEC:
            media["ground.medium"] = PEC
        media = {path: material for path, material in list(media.items())[-_MOST_SLIDERS:] if shown(path)}
        self._tabled = {path: number for path, number in every.items() if path not in listed}
        parts = [paths.part_at(scene, path) for path in dict.fromkeys(map(_part_of, listed))]
        make_up = (
            list(every),
            [(path, type(material), material == AIR) for path, material in media.items()],
            [(type(part), words_of(part)) for part in parts],
        )
        if new := make_up != self._make_up:
            self._make_up = make_up
            self._build(scene, listed, media)
        by_part: dict[str, Numbers] = {}
        for path, number in self._tabled.items():
            by_part.setdefault(_part_of(path), {})[path] = number
        self._table.show(by_part)
        for path, control in self.numbers.items():
            if every[path].value != control.value:
                control.show(every[path].value)
        self._turns = not is_symmetric(scene)
        self._fold()
        return new

    def forget(self) -> None:
        """The next `follow` makes the controls anew, since a list holds a choice that was refused."""
        self._make_up = None

    def enter_typed(self) -> None:
        for number in list(self.numbers.values()):
            number.enter_typed()

    def tick(self, wanted: Iterable[str]) -> None:
        self.ticks = set(wanted)
        for path, number in self.numbers.items():
            number.tick.active = path in self.ticks
        self._pick(self._picked)

    def _ticking(self, path: str, attr: str, old: bool, new: bool) -> None:
        (self.ticks.add if new else self.ticks.discard)(path)

    def _number(self, path: str, parameter: paths.Parameter, group: str) -> Number:
        direct = ":" in path or path.count(".") <= group.count(".") + 1
        label = words.number(path) if direct else words.whole(path.removeprefix(f"{group}."))
        number = self.numbers[path] = Number(path, label, parameter, self._changed)
        number.tick.active = path in self.ticks
        number.tick.on_change("active", functools.partial(self._ticking, path))
        if self._only != ("",):
            number.tick.update(stylesheets=["input {display: none}"], width=100)
        return number

    def _build(self, scene: Scene, listed: Numbers, media: dict[str, Any]) -> None:
        """Make the controls anew, grouped by the part that they belong to."""
        self.numbers, self._problems, children = {}, {}, []

        def group(path: str) -> str:
            return next((medium for medium in media if path.startswith(f"{medium}.")), _part_of(path))

        groups = dict.fromkeys([*map(group, listed), *media])
        for name in sorted(
            groups, key=lambda name: (_ORDER.get(name.partition(".")[0], 4), name != "antenna")
        ):
            if name in media:
                children.append(self._chooser(name, media[name]))
            elif name:
                children += [heading(_title(scene, name), 12), *self._word_choosers(scene, name)]
            children += [
                self._number(path, listed[path], name).view for path in listed if group(path) == name
            ]
        self._pick("")
        self.view.children = (
            children + [self._table.view] * bool(self._tabled) + [self._all] * bool(self._usual)
        )

    def _pick(self, picked: str) -> None:
        """Give sliders to one part of the table, and to each of its values that is ticked or at fault."""
        self._picked, children, last = picked, [], ""
        for path, parameter in self._tabled.items():
            part, control = _part_of(path), self.numbers.pop(path, None)
            if part == picked or path in self.ticks or (control and control.has_problem):
                self.numbers[path] = control or self._number(path, parameter, part)
                children += [heading(words.part(part), 12)] * (part != last) + [self.numbers[path].view]
                last = part
        self._table.sliders.children = list(children)
        self._fold()

    def _fold(self) -> None:
        for path, number in self.numbers.items():
            matters = number.value != self._usual.get(path) or (path == "azimuth_deg" and self._turns)
            number.view.visible = self._all.active or path in self.ticks or matters or number.has_problem

    def blame(self, path: str | None, problem: str) -> bool:
        """Show `problem` beside this path's control alone. False if there is no such control."""
        for own, note in self._problems.items():
            note.show(error=problem * (own == path))
        for own, number in self.numbers.items():
            number.blame(problem * (own == path))
        self._fold()
        return path in self._problems or path in self.numbers
