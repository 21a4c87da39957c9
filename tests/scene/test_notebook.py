"""How objects show themselves in a notebook and in `help`."""

import pydoc
from xml.etree import ElementTree

from support import FOUR, SYNTHETIC_SWEEP, TRUTH

import skrf_bicone as sb


def texts(thing):
    return list(ElementTree.fromstring(f"<div>{thing._repr_html_()}</div>").itertext())


def test_scenes_solutions_and_fits_show_drawings_and_tables():
    assert {"antenna.arm_length", "15 cm", "30 cm", "2.4 ns"} <= set(texts(TRUTH))
    assert any(each.startswith("best match") for each in texts(sb.solve(TRUTH, [1e8, 4e8])))
    assert FOUR[0] in texts(sb.fit(TRUTH, SYNTHETIC_SWEEP, FOUR[:1], search=False))
    assert "hertzian" in texts(sb.solve(sb.Scene(sb.HertzianDipole()), 1e8))[-1]


def test_help_shows_plain_types():
    shown = pydoc.plain(pydoc.render_doc(sb.Bicone))
    assert "Bicone(arm_length: float, half_angle_deg: float, lower_half_angle_deg: float | None" in shown
    assert "Annotated" not in shown
