"""Whichever write fails, and whatever the file is called, the old result and the inputs stay."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from rnrs_geo import InputError, RnrsGeoError, Settings
from rnrs_geo.common.findings import Findings
from rnrs_geo.formats.layers import read_layer
from rnrs_geo.outputs.layers import write_layer
from rnrs_geo.outputs.write import PLAN_FILES, refuse_overwrite, staged, write_outcome
from tests.outputs.grid_town import with_summary
from tests.outputs.test_write import DIE_MIDWAY, NAMES, contents, fill

LINES = gpd.GeoDataFrame(
    {"name": [f"Street {n}" for n in range(60)]},
    geometry=[shapely.LineString([(n / 100, 50), (n / 100, 50.01)]) for n in range(60)],
    crs=4326,
)


@contextlib.contextmanager
def files_limited_to(size):
    """Make writes fail beyond a size, in GDAL too, as they do on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def write(layer, path, **options):
    with staged(path, overwrite=True, **options) as aside:
        write_layer(layer, aside)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".fgb", ".csv"])
def test_a_layer_that_does_not_fit_replaces_nothing(tmp_path, suffix):
    path = tmp_path / f"sites{suffix}"
    write(LINES, path)
    before = snapshot(tmp_path)
    for size in {max(len(content) - lost, 0) for content in before.values() for lost in (2, 500)}:
        with pytest.raises(RnrsGeoError, match="nothing was changed"), files_limited_to(size):
            write(LINES.replace("Street 1", "Avenue 1"), path)
        assert snapshot(tmp_path) == before


def test_each_file_of_a_plan_fails_in_turn(outcome, tmp_path, monkeypatch):
    for name in PLAN_FILES:
        (tmp_path / name).write_text('{"interrupted": false}')
    before = snapshot(tmp_path)
    # The pages take long to draw, and only their writing matters here.
    pages = dict.fromkeys(["map.html", "report.html"], b"page")
    monkeypatch.setattr("rnrs_geo.outputs.plan_pages.draw_pages", lambda _: pages)
    for failing in range(len(PLAN_FILES)):
        calls = iter(range(len(PLAN_FILES)))

        def fsync(_, failing=failing, calls=calls):
            if next(calls) == failing:
                raise OSError(28, "No space left on device")

        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(RnrsGeoError, match="nothing was changed"):
            write_outcome(outcome, tmp_path, overwrite=True)
        assert snapshot(tmp_path) == before
    with pytest.raises(RnrsGeoError, match=r"finished plan in .* is kept"):
        write_outcome(with_summary(outcome, interrupted=True), tmp_path, overwrite=True)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("name", ["new!roads.gpkg", "!GIS/s.gpkg", "s;v2.gpkg", "a!b;c.shp"])
def test_the_named_file_is_written_and_no_other(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    LINES.to_file("roads.gpkg")
    roads = Path("roads.gpkg").read_bytes()
    write(LINES[:5], Path(name))
    assert len(read_layer(Path(name), Settings(), Findings(), topic="sites")) == 5
    assert Path("roads.gpkg").read_bytes() == roads
    with pytest.raises(InputError, match="is an input"):
        write(LINES[:5], Path("roads.gpkg"), inputs=[Path("roads.gpkg|layername=roads")])


@pytest.mark.parametrize("fatal", [0, 2, 5])
def test_a_later_run_restores_what_a_killed_one_had_moved(tmp_path, fatal):
    fill(tmp_path, "old", overwrite=False)
    command = [sys.executable, "-c", DIE_MIDWAY, tmp_path, str(fatal), *NAMES]
    assert subprocess.run(command, cwd=Path(__file__).parents[2], check=False).returncode == 9
    refuse_overwrite(tmp_path, overwrite=True, names=NAMES)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


def test_the_workspace_of_a_live_run_is_left_alone(tmp_path):
    other = "import sys; from rnrs_geo.outputs.write import refuse_overwrite as r; "
    other += "r(sys.argv[1], overwrite=True)"
    with staged(tmp_path / "a.txt", overwrite=False) as aside:
        aside.write_text("mine")
        command = [sys.executable, "-c", other, tmp_path / "b.txt"]
        subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    assert contents(tmp_path) == {"a.txt": "mine"}
