"""Damaged files give a right result or a BiconeError, and nothing else."""

import contextlib
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, SYNTHETIC_SWEEP, TRUTH
from test_read_vna import GOOD, F, Z

import skrf_bicone as sb

SCENE = (SYNTHETIC_SWEEP.parent / "scene.toml").read_text()
SCENES = [SCENE, (DATA / "format1/scene.toml").read_text()]
JUNK = ["", "nan", "inf", "-1", "0", "1e999", "9" * 5000, "1e-400", "true", '"x"', "[]", "{}", "[1, [2]]"]
JUNK += ["1979-05-27", "[" * 3000, "{a=" * 3000, "a." * 5000, *'\0\n#!,;"é٣', "[End]", "BEGIN", "1,5"]
many = settings(max_examples=25 * settings.default.max_examples)


@st.composite
def mutated(draw, text):
    tokens = re.split(r"([\s,;=]+)", text)
    for _ in range(draw(st.integers(1, 3))):
        tokens[draw(st.integers(0, len(tokens) - 1))] = draw(st.sampled_from(JUNK + tokens[:30]))
    data = "".join(tokens).encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252", "utf-32"])), "replace")
    return data[: draw(st.none() | st.integers(0, len(data)))]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("mutants") / "file"


@many
@given(st.sampled_from(SCENES).flatmap(mutated))
def test_a_mutated_scene_file(scratch, data):
    scratch.write_bytes(data)
    try:
        scene = sb.Scene.from_toml(scratch)
    except sb.BiconeError as error:
        assert "\n" not in str(error)
    else:
        assert sb.Scene.from_dict(scene.to_dict()) == scene


@many
@given(st.data(), st.sampled_from(sorted(GOOD)))
def test_a_mutated_sweep(scratch, data, name):
    scratch.write_bytes(data.draw(mutated(GOOD[name][0])))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sb.DataWarning)
            network = sb.read_vna(scratch, **GOOD[name][1])
    except sb.BiconeError as error:
        assert str(scratch) in str(error)
    else:
        assert np.isfinite(network.s).all()
        assert (np.diff(network.f, prepend=0) > 0).all()


@pytest.mark.parametrize("name", GOOD)
def test_a_sweep_cut_anywhere_is_never_misread_in_silence(scratch, name):
    text, options = GOOD[name]
    for length in range(len(text)):
        scratch.write_text(text[:length], "utf-8")
        with contextlib.suppress(sb.BiconeError, sb.DataWarning):
            network = sb.read_vna(scratch, **options)
            np.testing.assert_allclose(network.f, F[: len(network.f)])
            np.testing.assert_allclose(network.z[:, 0, 0], Z[: len(network.f)], rtol=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scene_file_in_any_encoding(scratch, encoding):
    scratch.write_bytes(SCENE.replace("= 25", '= "25°"').replace("\n", "\r\n").encode(encoding))
    assert sb.Scene.from_toml(scratch) == TRUTH


def test_a_deeply_nested_material_is_refused():
    medium = {"eps_r": 2}
    for _ in range(2000):
        medium = {"kind": "maxwell-wagner", "host": medium, "inclusion": "air", "fraction": 0.1}
    with pytest.raises(sb.SceneError, match="nested too deeply"):
        sb.Scene.from_dict({"antenna": {"kind": "hertzian"}, "medium": medium})
