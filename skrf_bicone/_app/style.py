"""The page's look, and the pieces that all its parts are made of."""

from collections.abc import Iterable
from html import escape
from typing import Any

from bokeh.events import MouseEnter, MouseLeave
from bokeh.models import Column, CustomJS, Row
from bokeh.models.widgets import Div
from bokeh.plotting import figure

MODEL, SWEEP, SECOND, INK = "#1f5fa8", "#e07b1a", "#2e8b57", "#26303a"
_TONES = {"plain": INK, "quiet": "#5d6873", "warning": "#8a5a00", "error": "#b3261e"}
_CARD = {
    "background": "white",
    "border": "1px solid #dde2e7",
    "border-radius": "8px",
    "padding": "8px 10px",
    "box-sizing": "border-box",
    "min-width": "0",
}

# While a plot has a tool for dragging, a finger cannot scroll past it. So it has one only under a mouse.
_DRAG_UNDER_A_MOUSE = """
const tools = cb_obj.origin.toolbar.tools;
const tool = tools.find((tool) => tool.tags.includes("preferred")) ?? tools[0];
if (tool) tool.active = cb_obj.event_name === "mouseenter" && !window.byTouch;
"""


def css_name(name: str) -> str:
    return name.replace(".", "-").replace(":", "-")


class Note:
    """Lines of text, hidden while there are none. Whatever they hold is shown as text, never as markup."""

    def __init__(self, name: str) -> None:
        styles: dict[str, Any] = {"font-size": "12px", "overflow-wrap": "anywhere"}
        self.view = Div(
            css_classes=[name],
            visible=False,
            disable_math=True,
            margin=(2, 5),
            sizing_mode="stretch_width",
            styles=styles,
        )

    def show(self, **tones: str | Iterable[str]) -> None:
        """Lines by their tone: `plain`, `quiet`, `warning` or `error`."""
        lines = [
            f'<div style="color:{_TONES[tone]};margin:1px 0">{escape(line)}</div>'
            for tone, texts in tones.items()
            for line in ([texts] if isinstance(texts, str) else texts)
            if line
        ]
        self.view.update(text="".join(lines), visible=bool(lines))


def heading(text: str, size: int = 13) -> Div:
    return Div(
        text=f'<b style="font-size:{size}px;color:{INK}">{escape(text)}</b>',
        margin=(5, 5, 2, 5),
        disable_math=True,
    )


def row(*children: Any, wrap: bool = False) -> Row:
    styles: dict[str, Any] = {"align-items": "center", "flex-wrap": "wrap" if wrap else "nowrap"}
    return Row(children=list(children), sizing_mode="stretch_width", styles=styles)


def column(*children: Any, **styles: Any) -> Column:
    return Column(
        children=list(children),
        sizing_mode="stretch_width",
        styles={key.replace("_", "-"): value for key, value in styles.items()},
    )


def card(*children: Any, **styles: Any) -> Column:
    return column(*children, **_CARD, **styles)


def grid(*children: Any, least: int) -> Column:
    """As many columns as fit, each at least `least` pixels wide. The outer column can be hidden."""
    inner = column(
        *children,
        display="grid",
        gap="8px",
        grid_template_columns=f"repeat(auto-fit, minmax(min({least}px, 100%), 1fr))",
    )
    return column(inner)


def three_parts(controls: Column, plots: Column, side: Column) -> Column:
    """Side by side on a laptop. On a tablet `side` goes above the controls; a phone stacks all three."""
    for name, part in (("controls", controls), ("plots", plots), ("side", side)):
        restyle(part, {"grid-area": name, "min-width": "0"})
    body = column(controls, plots, side, display="grid", gap="8px", align_items="start")
    body.stylesheets = [
        ':host { grid-template: "controls plots side" / 372px 2fr minmax(300px, 1fr); }'
        "@media (max-width: 1100px) { :host {"
        ' grid-template: "side plots" auto "controls plots" 1fr / 372px 1fr; } }'
        '@media (max-width: 700px) { :host { grid-template: "controls" "plots" "side" / 1fr; } }'
    ]
    return body


def chart(title: str, name: str, height: int = 280, **options: Any) -> Any:
    plot: Any = figure(
        title=title,
        name=name,
        css_classes=[name],
        height=height,
        sizing_mode="stretch_width",
        tools="box_zoom,reset",
        toolbar_location="above",
        toolbar_inner=True,
        active_drag=None,
        **options,
    )
    for event in (MouseEnter, MouseLeave):
        plot.js_on_event(event, CustomJS(code=_DRAG_UNDER_A_MOUSE))
    plot.styles = {
        "clip-path": "inset(0 0 0 2px)"
    }  # at a fractional width, the canvas's edge keeps old pixels
    plot.toolbar.logo, plot.toolbar.autohide, plot.outline_line_color = None, True, None
    plot.grid.grid_line_color, plot.axis.axis_label_text_font_style = "#eceff2", "normal"
    return plot


def small_legend(plot: Any) -> None:
    plot.legend.update(
        orientation="horizontal",
        location="center",
        label_text_font_size="11px",
        border_line_color=None,
        padding=0,
        margin=0,
    )
    plot.add_layout(plot.legend[0], "below")


def restyle(part: Any, styles: dict[str, str]) -> None:
    """Bokeh sees a change only when the whole mapping is replaced."""
    part.styles = {**part.styles, **styles}
