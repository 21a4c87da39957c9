"""Every deck under the folder $NEC_DECKS, here and in nec2c, at its first frequency.

nec2c gets the deck's own cards with their expressions worked out. It has no LD 7, so neither side gets those.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from peers import nec2c_impedances

import skrf_bicone as sb
from skrf_bicone._scene.deck.cards import parsed
from skrf_bicone._scene.deck.loading import USUAL_Q
from skrf_bicone._scene.deck.model import model_of

_AGREED, _SECONDS, _CUTS = 0.05, 20, (3, 7)
_INSULATION = re.compile(r"^[ \t]*LD[ \t,]+7\b.*$", re.IGNORECASE | re.MULTILINE)
_GEOMETRY = ("GW", "GC", "GA", "GH", "GM", "GR", "GX", "GS")


def _line(name, whole, real):
    return " ".join([name, *(str(round(each)) for each in whole), *(f"{each:.8g}" for each in real)])


def _geometry(card, cuts):
    tag, count, *real = card.numbers(0, {"GC": 5, "GA": 6, "GR": 2, "GX": 2, "GS": 3}.get(card.name, 9))
    if card.name == "GC":
        real[0] **= 1 / cuts
    return _line(card.name, [tag, count * (cuts if card.name in ("GW", "GA", "GH") else 1)], real)


def _segment(card, index, cards, tag=1):
    if not (text := [*card.fields, "0", "0", "0"][index]).endswith("%"):
        return card.whole(index)
    count = sum(each.whole(1) for each in cards if each.name == "GW" and each.whole(0) == card.whole(tag))
    return min(max(math.ceil(card.value(text[:-1]) / 100 * count), 1), count)


def _load(card, cards, frequency, cuts):
    """A lumped load is shared among the pieces of its segment, in series."""
    kind, (first, last) = card.whole(0), (_segment(card, index, cards) for index in (2, 3))
    parts = np.array([*card.numbers(4, 5), 0, 0] if kind == 5 else card.numbers(4, 7))
    if kind == 6:
        kind, parts[0] = 1, (parts[0] or USUAL_Q) * 2 * np.pi * frequency * parts[1]
    if kind in (0, 1, 4):
        parts *= [1 / cuts, 1 / cuts, cuts]
    return _line("LD", [kind, card.whole(1), first and (first - 1) * cuts + 1, (last or first) * cuts], parts)


def _port(card, index, cards, cuts):
    """The tag, and the middle piece of the segment."""
    return [card.whole(index), (_segment(card, index + 1, cards, index) - 1) * cuts + 1 + cuts // 2]


def _circuit(named, cards, cuts, lossless):
    """A lone source is shared among its segment's pieces. A source of current is a far wire and a gyrator."""
    sources, links = named["EX"], [card for card in cards if card.name in ("TL", "NT")]
    if len(sources) == 1 and not links:
        tag, middle = _port(sources[0], 1, cards, cuts)
        return [], [_line("EX", [0, tag, middle + i - cuts // 2, 0], [1]) for i in range(cuts)]
    wires, driven, lines = [], [], []
    for card in links:
        values = np.array(card.numbers(4, 10))
        values[(2 if card.name == "TL" else 0) :: 2] *= not lossless
        lines.append(_line(card.name, [*_port(card, 0, cards, cuts), *_port(card, 2, cards, cuts)], values))
    for tag, card in enumerate(sources, 90_000):
        port, (real, imaginary) = _port(card, 1, cards, cuts), card.numbers(4, 6)
        if card.whole(0) == 6:
            wires.append(_line("GW", [tag, 1], [tag - 90_000, 0, 9e3, tag - 89_999.9, 0, 9e3, 1e-3]))
            lines.append(_line("NT", [tag, 1, *port], [0, 0, 0, 1, 0, 0]))
            port, real, imaginary = [tag, 1], -imaginary, real
        driven.append(_line("EX", [0, *port, 0], [real, imaginary]))
    return wires, lines + driven


def _nec2c(cards, frequency, *, cuts=1, lossless=False, merged=False):
    """The impedance with each segment cut in `cuts`; or without loads and over metal, the average gain."""
    named = {name: [card for card in cards if card.name == name] for name in ("GE", "GN", "EK", "EX", "LD")}
    far, circuit = _circuit(named, cards, cuts, lossless)
    lines = ["CE", *(_geometry(card, cuts) for card in cards if card.name in _GEOMETRY), *far]
    lines += [_line("GE", [card.whole(0) for card in named["GE"][:1]], []), *["EK"] * bool(named["EK"])]
    grounds = [card for card in named["GN"][-1:] if card.whole(0) >= 0]
    for card in grounds:
        metal = lossless or card.whole(0) in (1, 3)
        lines.append("GN 1" if metal else _line("GN", card.numbers(0, 4), card.numbers(4, 6)))
    lines += [] if lossless else [_load(card, cards, frequency, cuts) for card in named["LD"]]
    lines += circuit
    lines.append(_line("FR", [0, 1, 0, 0], [frequency / 1e6]))
    lines += [f"RP 0 {31 if grounds else 61} 73 1002 0 0 3 5" if lossless else "XQ", "EN", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.nec").write_text("\n".join(lines))
        try:
            subprocess.run(["nec2c", "-iin.nec", "-oout"], cwd=folder, timeout=_SECONDS, capture_output=True)
        except subprocess.TimeoutExpired:
            return math.nan
        report = Path(folder, "out").read_text(errors="replace")
    if lossless:
        gain = re.search(r"AVERAGE POWER GAIN:\s*(\S+)", report)
        return float(gain[1]) / (1 + len(grounds)) if gain else math.nan
    if len(named["EX"]) == 1 and not far:
        return next(iter(nec2c_impedances(report)), math.nan)
    rows = re.search(r"ANTENNA INPUT PARAMETERS.*\n.*\n.*\n((?:.+\n)+)", report)
    first = complex(*map(float, rows[1].split()[6:8])) if rows else math.nan
    return 1 / first if far else first * (len(named["EX"]) if merged else 1)


def _s11(impedance):
    return (impedance - 50) / (impedance + 50)


def _verdict(ours, theirs, run, on_soil):
    if abs(ours - theirs) <= _AGREED:
        return "agrees"
    if on_soil:
        return "a wire ends on soil"
    finer = np.array([_s11(run(cuts=cuts)) for cuts in _CUTS])
    if not (finer := finer[np.isfinite(finer)]).size:
        return "too large to cut finer"
    if abs(finer - ours).min() <= _AGREED:
        return "agrees when cut finer"
    return "nec2c moves when cut finer" if abs(finer - theirs).max() > _AGREED / 2 else "nec2c is steady"


def compared(path):
    """The outcome; and where there is one, nec2c's average gain, the difference, and whether we warned."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = _INSULATION.sub("", path.read_text(errors="replace"))
        (bare := Path(folder, "bare.nec")).write_text(text)
        try:
            scene, model, cards = sb.read_nec(bare), model_of(text), parsed(text)[0]
        except sb.BiconeError:
            return "refused", math.nan, math.nan, False
        if model.band is None:
            return "no frequency", math.nan, math.nan, False
        frequency = 1e6 * next(card for card in cards if card.name == "FR").numbers(4, 5)[0]
        caught.clear()
        try:
            ours = _s11(sb.solve(scene, frequency).impedance.item())
        except sb.BiconeError:
            return "not solved", math.nan, math.nan, False
        warned = bool(caught)
        merged = not (scene.antenna.drives or scene.antenna.connections)  # equal sources side by side
        run = partial(_nec2c, cards, frequency, merged=merged)
        gain, theirs = run(lossless=True), _s11(run())
        if not (abs(gain - 1) <= 0.05 and np.isfinite(theirs)):
            return "nec2c fails or its gain is off", gain, math.nan, warned
        on_soil = any("in place of the soil" in line for line in scene.read_as)
        return _verdict(ours, theirs, run, on_soil), gain, abs(ours - theirs), warned


def run():
    if "NEC_DECKS" not in os.environ:
        sys.exit("Set NEC_DECKS to a folder that holds decks.")
    paths = sorted(each for each in Path(os.environ["NEC_DECKS"]).rglob("*") if each.suffix.lower() == ".nec")
    rows = []
    with ProcessPoolExecutor() as pool:
        for path, row in zip(paths, pool.map(compared, paths), strict=True):
            print(f"{path}: {row[0]}; gain {row[1]:.3f}, difference {row[2]:.3f}", flush=True)
            rows.append(row)
    outcomes, gain, difference, warned = map(np.array, zip(*rows, strict=True))
    print(dict(Counter(outcomes.tolist()).most_common()))
    for within in (0.05, 0.01):
        chosen = difference[(abs(gain - 1) <= within) & np.isfinite(difference)]
        print(f"gain within {within:.0%}: {np.mean(chosen <= _AGREED):.0%} of {chosen.size} agree")
    print(f"median difference {np.nanmedian(difference):.3f}; {warned.sum()} decks warn when solved")
