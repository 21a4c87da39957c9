"""A slider, a typed value and a tick for each number of a scene, and a choice for each material."""

import functools
import math
import typing
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from bokeh.models.widgets import Checkbox, Select, Slider, TextInput

from .. import materials as m
from .._api import AIR, PEC, HertzianDipole, Medium, Scene
from .._errors import BiconeError
from .._scene import paths
from .._scene.kinds import kinds
from .._scene.part import Part, Quantity, alternatives, hints
from .._scene.units import format_quantity, parse_quantity
from . import words
from .style import Note, column, heading, row
from .typed import with_unit

Changed = Callable[[str, float, object], None]
_STEPS = 400
_MOST_CONTROLS = 150  # a table of permittivities has thousands of numbers
_SPREAD = 3.0  # a slider reaches this factor either way, where a quantity has no typical span
_ELEMENTS = ("resistance", "inductance", "capacitance")
_COUNTS = ("antenna.radials", "antenna.wires")
# These stay out of sight until they are asked for, while they have the value of a bare scene.
_SELDOM = ("azimuth_deg", "feed.series_", "feed.impedance_ratio", "feed.line_", "medium.")
_MATERIALS: dict[str, Any] = {
    "air": AIR,
    "constant": Medium(11, 0.012),
    "soil: Mironov": m.Mironov(0.2, 0.15),
    "soil: Topp": m.Topp(0.2, 0.01),
    "soil: CRIM": m.Crim(0.2, water=m.FreshWater(sigma=0.05)),
    "soil: Peplinski": m.Peplinski(0.2, 0.4, 0.2),
    "soil: Dobson": m.Dobson(0.2, 0.3, 0.3),
    "soil: ITU-R P.527": m.ItuSoil(0.2, 0.4, 0.1),
    "soil: Longmire-Smith": m.LongmireSmith(0.01),
    "snow": m.Snow(400),
    "concrete": m.ItuMaterial("concrete"),
    "plastic": m.LossTangent(2.9, 0.01),
    "saline": m.Saline(0.154),
    "Debye": m.Debye(8, ((10, 1e-9),), 0.01),
    "Cole-Cole": m.ColeCole(8, 10, 1e-9, 0.1, 0.01),
}


def _material_choices(path: str) -> dict[str, Any]:
    """The list above, and every other kind that needs no argument, which includes plugins'."""
    choices, listed = dict(_MATERIALS), {material.kind for material in _MATERIALS.values()}
    for kind, cls in kinds(m.Material).items():
        with suppress(TypeError, BiconeError):
            choices |= {} if kind in listed else {kind: cls()}
    return choices | ({"metal": PEC} if path == "ground.medium" else {})


def _span(value: float, quantity: Quantity) -> tuple[float, float]:
    if quantity.typical:
        low, high = min(quantity.typical[0], value), max(quantity.typical[1], value)
    elif quantity.unit == "degree" and quantity.high == 360:
        low, high = min(0.0, value), max(180.0, value)
    elif quantity.high <= 180 and quantity.unit != "m":
        low, high = quantity.low, max(value, min(quantity.high, 89.0))
    else:
        low, high = sorted((value / _SPREAD, value * _SPREAD)) if value else (-1.0, 1.0)
    return max(low, quantity.low), min(high, quantity.high)


def _words_of(part: Any) -> list[tuple[str, Any, dict[str, Any]]]:
    """Each field that is a choice: its name, its value, and its options by their words."""
    found: list[tuple[str, Any, dict[str, Any]]] = []
    for name, hint in hints(type(part)).items() if isinstance(part, Part) else ():
        literal = (option for option in alternatives(hint) if typing.get_origin(option) is typing.Literal)
        options: dict[str, Any] = {word: word for choice in literal for word in typing.get_args(choice)}
        if hint is bool or (options and type(None) in alternatives(hint)):
            options = {"no": False, "yes": True} if hint is bool else {"the same": None} | options
        lone = name == "parallel" and sum(getattr(part, element) is not None for element in _ELEMENTS) < 2
        if options and not lone and name not in ("joints", "centred"):
            found.append((name, getattr(part, name), options))
    return found


class Number:
    """The controls of one path.

    `changed` is called with the path, the new value, and its drag if it has one.
    """

    def __init__(self, path: str, label: str, parameter: paths.Parameter, changed: Changed) -> None:
        self.path, self.quantity, self._changed = path, parameter.quantity, changed
        self._setting, self._logarithmic, self.limits = False, False, (math.inf, -math.inf)
        self._drag = object()
        self.tick = Checkbox(label=label, width=146, margin=(0, 0, 0, 5), css_classes=["tick"])
        self.slider = Slider(
            start=0,
            end=1,
            value=0,
            show_value=False,
            sizing_mode="stretch_width",
            min_width=50,
            margin=(0, 10, 0, 4),
        )
        self.text = TextInput(
            width=88,
            height=26,
            margin=(1, 5, 1, 0),
            css_classes=["typed"],
            stylesheets=[".bk-input {min-height: 24px; padding: 0 6px}"],
        )
        self.tick.html_attributes = {"title": f"{words.whole(path)} ({path})"}
        self.problem = Note("problem")
        self.view = column(row(self.tick, self.slider, self.text), self.problem.view)
        self.view.css_classes = [f"path-{path.replace('.', '-')}"]
        self.show(parameter.value)
        self.slider.on_change("value", self._slid)
        self.slider.on_change("value_throttled", self._released)
        self.text.on_change("value", self._typed)
        self.text.on_change("value_input", self._typing)

    def show(self, value: float, move_slider: bool = True) -> None:
        self.value, self._setting, self._unentered = value, True, ""
        self.text.value = format_quantity(value, self.quantity.unit)
        if move_slider and self.quantity.low <= value <= self.quantity.high:
            if not self.limits[0] <= value <= self.limits[1]:
                low, high = self.limits = _span(value, self.quantity)
                self._logarithmic = low > 0 and high > 20 * low and self.quantity.unit != "degree"
            low, high, at = (
                math.log10(number) if self._logarithmic else number for number in (*self.limits, value)
            )
            self.slider.update(start=low, end=high, value=at, step=(high - low) / _STEPS)
        self._setting = False

    def _slid(self, attr: str, old: float, new: float) -> None:
        if not self._setting:
            value = float(f"{10**new if self._logarithmic else new:.4g}")
            self.show(round(value) if self.path in _COUNTS else value, move_slider=False)
            self._changed(self.path, self.value, self._drag)

    def _released(self, attr: str, old: float, new: float) -> None:
        self._drag = object()

    def _typing(self, attr: str, old: str, new: str) -> None:
        self._unentered = new

    def enter_typed(self) -> None:
        if self._unentered:
            self._typed("value", "", self._unentered)

    def _typed(self, attr: str, old: str, new: str) -> None:
        if self._setting:
            return
        try:
            text = with_unit(new, format_quantity(self.value, self.quantity.unit))
            value = parse_quantity(words.number(self.path), text, self.quantity.unit)
        except BiconeError as error:
            self.problem.show(error=str(error))
            return
        self.show(value)
        self._changed(self.path, value, None)


def _title(scene: Scene, path: str) -> str:
    """An item of a list says what kind it is."""
    kind = getattr(paths.part_at(scene, path), "kind", None) if path[-1:].isdigit() else None
    return words.part(path) + (f": {kind}" if kind else "")


class Controls:
    """A scene's, or those whose paths start with one of `only`, which then have no ticks.

    `chosen` is called with the path of a material or a word, and the new one.
    """

    def __init__(
        self,
        changed: Changed,
        chosen: Callable[[str, Any], None],
        only: tuple[str, ...] = ("",),
    ) -> None:
        self._changed, self._chosen, self._only = changed, chosen, only
        self._make_up: object = None
        self.numbers: dict[str, Number] = {}
        self._problems: dict[str, Note] = {}
        self._usual = {
            path: parameter.value
            for path, parameter in paths.parameters(Scene(HertzianDipole())).items()
            if path.startswith(_SELDOM) and only == ("",)
        }
        self._all = Checkbox(label="Show every value", margin=(6, 5), css_classes=["show-all"])
        self._all.on_change("active", lambda attr, old, new: self._fold())
        self.view = column()

    @property
    def ticked(self) -> list[str]:
        return [path for path, control in self.numbers.items() if control.tick.active]

    def _chooser(self, path: str, material: Any) -> Any:
        choices = _material_choices(path)
        same = [name for name, choice in choices.items() if choice == material]
        alike = [name for name, choice in choices.items() if type(choice) is type(material) and choice != AIR]
        own = [*same, *alike, getattr(material, "kind", "")][0]
        select = Select(
            value=own,
            options=list(dict.fromkeys([*choices, own])),
            width=150,
            margin=(4, 5, 2, 5),
            css_classes=[f"material-{path.replace('.', '-')}"],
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
        for name, value, options in _words_of(paths.part_at(scene, path)):
            own = next(word for word, option in options.items() if option == value)
            names: list[Any] = list(options)
            lists.append(
                select := Select(title=words.number(name), value=own, options=names, width=100, margin=(2, 5))
            )
            select.on_change("value", functools.partial(self._choose, f"{path}.{name}", options))
        return [row(*lists, wrap=True)] if lists else []

    def _choose(self, path: str, choices: dict[str, Any], attr: str, old: str, new: str) -> None:
        self._chosen(path, choices[new])

    def follow(self, scene: Scene, pending: dict[str, float]) -> bool:
        """Show a scene, and the numbers that wait to go into it. True if its make-up is new."""
        values = {path: parameter.value for path, parameter in paths.parameters(scene).items()}
        parts = [
            paths.part_at(scene, part_path)
            for part_path in dict.fromkeys(path.rpartition(".")[0] for path in list(values)[:_MOST_CONTROLS])
        ]
        media = [(type(material), material == AIR) for material in paths.materials(scene).values()]
        make_up = (
            list(values),
            media,
            [(type(part), _words_of(part)) for part in parts],
            scene.ground and scene.ground.medium == PEC,
        )
        if new := make_up != self._make_up:
            self._make_up = make_up
            self._build(scene)
        for path, number in self.numbers.items():
            if (value := pending.get(path, values[path])) != number.value:
                number.show(value)
                number.view.visible = True
        return new

    def enter_typed(self) -> None:
        for number in list(self.numbers.values()):
            number.enter_typed()

    def tick(self, wanted: Iterable[str]) -> None:
        for path, number in self.numbers.items():
            number.tick.active = path in wanted
        self._fold()

    def _build(self, scene: Scene) -> None:
        """Make the controls anew, grouped by the part that they belong to. Ticks are kept."""
        ticked, media = self.ticked, dict[str, Any](paths.materials(scene))
        self.numbers, self._problems, children = {}, {}, []

        def group(path: str) -> str:
            return next(
                (medium for medium in media if path.startswith(f"{medium}.")), path.rpartition(".")[0]
            )

        def shown(path: str) -> bool:  # a deck's wires follow from its symbols
            return path.startswith(self._only) and not (scene.deck and path.startswith("antenna."))

        every = sorted(
            (pair for pair in paths.parameters(scene).items() if shown(pair[0])),
            key=lambda pair: ".wires." in pair[0],
        )
        listed = dict(every[:_MOST_CONTROLS])
        if scene.ground is not None and scene.ground.medium == PEC:
            media["ground.medium"] = PEC
        media = {path: material for path, material in list(media.items())[-_MOST_CONTROLS:] if shown(path)}
        # What is most often in doubt comes first: the place and the antenna, and then the ground.
        order = {"symbols": -1, "": 0, "antenna": 1, "ground": 2, "feed": 3, "medium": 5}
        for name in sorted(
            dict.fromkeys([*map(group, listed), *media]),
            key=lambda name: order.get(name.partition(".")[0], 4),
        ):
            children += (
                [self._chooser(name, media[name])]
                if name in media
                else [heading(_title(scene, name), 12)] * bool(name)
            )
            children += self._word_choosers(scene, name) if name and name not in media else []
            for path in (path for path in listed if group(path) == name):
                number = self.numbers[path] = Number(
                    path,
                    words.number(path)
                    if path.count(".") <= name.count(".") + 1
                    else path.removeprefix(f"{name}."),
                    listed[path],
                    self._changed,
                )
                number.tick.active, self._problems[path] = path in ticked, number.problem
                if self._only != ("",):
                    number.tick.update(stylesheets=["input {display: none}"], width=100)
                children.append(number.view)
        if len(every) > len(listed):
            (more := Note("more")).show(quiet=f"{len(every) - len(listed)} more numbers have no slider.")
            children.append(more.view)
        self._fold()
        self.view.children = children + [self._all] * bool(self._usual)

    def _fold(self) -> None:
        for path, number in self.numbers.items():
            number.view.visible = (
                self._all.active or number.tick.active or number.value != self._usual.get(path)
            )

    def blame(self, path: str | None, problem: str) -> bool:
        """Show `problem` beside this path's control alone. False if there is no such control."""
        for noted_path, note in self._problems.items():
            note.show(error=problem * (noted_path == path))
        if problem and path in self.numbers:
            self.numbers[path].view.visible = True
        return path in self._problems
