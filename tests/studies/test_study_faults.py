"""Studies that could hang, or lose or mistake their results."""

import numpy as np
import pytest
from support import SOIL, TRUTH, impedance, over

import skrf_bicone as sb
from skrf_bicone._running.progress import progress_bar


def test_the_scene_of_a_selection(tmp_path):
    study = sb.sweep(
        TRUTH,
        1e8,
        {"feed_height": [-0.3, -0.5], "ground.medium.eps_r": [4.5, 9]},
        tied={"feed.delay": "feed_height"},
    )
    chosen = study.sel({"feed_height": -0.5, "ground.medium.eps_r": 4.5})
    scene = sb.Scene.from_dataset(chosen)
    np.testing.assert_allclose(sb.solve(scene, 1e8).network().s.ravel(), chosen.s11, atol=1e-9)
    with pytest.raises(sb.SceneError, match="feed_height: was dropped"):
        sb.Scene.from_dataset(study.sel(feed_height=-0.5, drop=True))
    sb.network_set(study).write_touchstone(dir=tmp_path)
    assert [each.suffix for each in tmp_path.iterdir()] == [".s1p"] * 4


def test_dask_without_a_plugin_and_after_an_interruption(tmp_path, monkeypatch):
    from distributed import Client

    (tmp_path / "only_here.py").write_text("import skrf_bicone as sb\nclass Solver(sb.ThinSolver): pass\n")
    axes = {"feed_height": np.linspace(-2, -1, 160)}
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None, set_as_default=False) as client:
        monkeypatch.syspath_prepend(tmp_path)
        solver = __import__("only_here").Solver()
        with pytest.raises(sb.UnsupportedError, match="only_here"):
            sb.sweep(over(sb.Bicone(0.1, 1), SOIL, -1), 1e8, axes, solver=solver, client=client)

        def interrupt(*_):
            raise KeyboardInterrupt

        monkeypatch.setattr("skrf_bicone._studies.store.MemoryStore.add", interrupt)
        with pytest.raises(KeyboardInterrupt) as kept:  # as a notebook keeps the traceback
            sb.sweep(TRUTH, 1e8, axes, client=client)
        assert kept.traceback
        assert not any(each.status == "pending" for each in client.futures.values())


def test_a_checkpoint_larger_than_memory_opens_read_only(tmp_path, monkeypatch):
    def scarce(file, dtype, mode, memmap=np.memmap, **options):
        if mode == "c":
            raise OSError(12, "Cannot allocate memory")
        return memmap(file, dtype, mode, **options)

    monkeypatch.setattr(np, "memmap", scarce)
    study = sb.sweep(TRUTH, 1e8, {"feed_height": [-0.4]}, checkpoint=tmp_path / "study")
    np.testing.assert_allclose(study.impedance[0], impedance(TRUTH, 1e8))


def test_a_link_at_several_distances():
    end = sb.solve(TRUTH, [1e8, 2e8])
    links = sb.link(end, end, [8, 3.5])
    assert [each.params for each in links] == [{"distance": 8}, {"distance": 3.5}]
    assert links[1] == sb.link(end, end, 3.5)


def test_progress_does_not_flood_a_log(capsys):
    with progress_bar(10, "points", True) as bar:
        bar.start_t = bar.last_print_t = bar.start_t - 30
        bar.update()
    assert capsys.readouterr().err == ""
