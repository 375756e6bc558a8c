"""The one way to write a result: stage it, verify it, then swap it into place."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rnrs_geo.common.errors import InputError, RnrsGeoError
from rnrs_geo.common.paths import split_layer
from rnrs_geo.outputs.workspace import flush_to_disk, move_all, workspace_for

if TYPE_CHECKING:
    from rnrs_geo.results.outcome import Outcome

DrawPages = Callable[[], dict[str, bytes]]
PLAN_FILES = (
    "schedule.csv",
    "schedule.geojson",
    "daily.csv",
    "plan.gpkg",
    "map.html",
    "report.html",
    "programme.xlsx",
    "scenario.toml",
    "summary.json",
)
# These mark a result as complete, so they are removed first and put in place last.
_COMPLETION_MARKS = ("summary.json", "study.csv", ".shp")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")
_DATABASE_JOURNALS = ("-wal", "-shm", "-journal")


def write_outcome(
    outcome: "Outcome",
    folder: str | Path,
    pages: DrawPages | None = None,
    *,
    overwrite: bool,
    inputs: Iterable[Path] = (),
) -> None:
    """Write every file of a plan. `inputs` are files to protect besides the settings' own.

    `pages` gives the map and the report, if the caller has them drawn elsewhere meanwhile.
    """
    from rnrs_geo.formats.scenario import input_paths, write_scenario
    from rnrs_geo.formats.spreadsheet import write_csv
    from rnrs_geo.outputs.geopackage import write_geopackage
    from rnrs_geo.outputs.inspection import INSPECTION_FILE, inspection_table, is_inspection_list
    from rnrs_geo.outputs.schedule_layer import write_schedule_geojson
    from rnrs_geo.outputs.tables import daily_table, schedule_table
    from rnrs_geo.outputs.workbook import write_workbook

    settings = outcome.case.settings
    protected = [*input_paths(settings), *inputs]
    refuse_overwrite(folder, overwrite=overwrite, inputs=protected, names=PLAN_FILES)
    if outcome.summary["interrupted"] and holds_finished_plan(Path(folder)):
        raise RnrsGeoError(f"The search was interrupted, so the finished plan in {folder} is kept.")
    # Only some plans have this file, so the earlier plan's may not be replaced by a new one.
    old = Path(folder) / INSPECTION_FILE
    is_stale = (old.parent / "summary.json").exists() and is_inspection_list(old)
    stale = [old] if is_stale and not any(map(old.samefile, _input_files(protected))) else []
    with staged(folder, overwrite=overwrite, inputs=protected, remove=stale) as draft:
        draft.mkdir()
        write_csv(schedule_table(outcome), draft / "schedule.csv")
        write_csv(daily_table(outcome), draft / "daily.csv")
        if (inspection := inspection_table(outcome)) is not None:
            write_csv(inspection, draft / INSPECTION_FILE)
        write_schedule_geojson(outcome, draft / "schedule.geojson")
        write_geopackage(outcome, draft / "plan.gpkg")
        write_workbook(outcome, draft / "programme.xlsx")
        write_scenario(settings, draft, home=Path(folder))
        for name, content in (pages() if pages else pages_drawn_here(outcome)).items():
            (draft / name).write_bytes(content)
        summary = json.dumps(outcome.summary, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / "summary.json").write_bytes(f"{summary}\n".encode())


def pages_drawn_here(outcome: "Outcome") -> dict[str, bytes]:
    """Draw the map and the report in this process, and only now load their libraries."""
    from rnrs_geo.outputs.plan_pages import draw_pages

    return draw_pages(outcome)


def holds_finished_plan(folder: Path) -> bool:
    """Whether the folder holds a plan whose search was not interrupted."""
    try:
        return not json.loads((folder / "summary.json").read_bytes())["interrupted"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def refuse_overwrite(
    path: str | Path, *, overwrite: bool, inputs: Iterable[Path] = (), names: Iterable[str] = ()
) -> None:
    """Raise before any long work if the result could not be put at `path`.

    With `names`, the result is a folder of those files, and other files in it do not matter.
    Without, it is one file, or a plan's folder if `path` is a folder already.
    """
    path, names = Path(path), tuple(names)
    if names and path.is_file():
        raise _wrong_kind(path)
    if not names and path.is_dir():
        names = PLAN_FILES
    with _explained(path), workspace_for(path):
        _refuse([path / name for name in names] or [path], overwrite, inputs)


@contextmanager
def staged(
    path: str | Path, *, overwrite: bool, inputs: Iterable[Path] = (), remove: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yield a free path at which to make a file or a folder, and then move that to `path`.

    A folder is merged into an existing one. Files made beside a file (a shapefile's parts) move
    with it, and `remove` is deleted in the same step. If the block fails, nothing changes.
    """
    path = Path(path)
    with _explained(path), workspace_for(path) as workspace:
        draft = workspace / "new" / (path.name if path.name.strip(".") else "results")
        draft.parent.mkdir()
        yield draft
        if path.exists() and path.is_dir() != draft.is_dir():
            raise _wrong_kind(path)
        made, home = (draft, path) if path.is_dir() else (draft.parent, path.parent)
        moves = {file: home / file.relative_to(made) for file in _movable(made, home)}
        _refuse(moves.values(), overwrite, inputs)
        flush_to_disk(made)
        home.mkdir(parents=True, exist_ok=True)
        _swap(moves, remove, workspace)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(
            path,
            f"cannot be written ({error.strerror or error})",
            "Close any program that has it open, or choose another place with -o.",
        ) from error
    except OSError as error:
        raise RnrsGeoError(f"{path}: writing failed, and nothing was changed: {error}") from error


def _movable(made: Path, home: Path) -> Iterator[Path]:
    """List what to move: a folder moves in one piece unless `home` has one to merge it into."""
    for entry in sorted(made.iterdir()):
        if entry.is_dir() and (home / entry.name).is_dir():
            yield from _movable(entry, home / entry.name)
        else:
            yield entry


def _refuse(targets: Iterable[Path], overwrite: bool, inputs: Iterable[Path]) -> None:
    taken = [file for target in targets for file in _existing_parts(target)]
    protected = _input_files(inputs)
    for file in taken:
        if any(map(file.samefile, protected)):
            raise InputError(
                file,
                "is an input of this run, and inputs are never overwritten",
                "Choose another place with -o.",
            )
        if file.is_dir():
            raise _wrong_kind(file)
    if taken and not overwrite:
        raise InputError(
            taken[0],
            "already exists",
            "Add --overwrite to replace it, or choose another place with -o.",
        )


def _input_files(inputs: Iterable[Path]) -> list[Path]:
    return [
        file
        for source, _ in map(split_layer, inputs)
        for file in (source.iterdir() if source.is_dir() else _existing_parts(source))
    ]


def _wrong_kind(path: Path) -> InputError:
    found, needed = ("folder", "file") if path.is_dir() else ("file", "folder")
    return InputError(
        path, f"is a {found}, and a {needed} is to be written", "Choose another name with -o."
    )


def _existing_parts(path: Path) -> list[Path]:
    """Return a file with its sidecars; a stale index or journal would corrupt a new file."""
    parts = [path]
    if path.suffix.lower() == ".shp":
        parts += [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    if path.suffix.lower() == ".gpkg":
        parts += [path.with_name(path.name + ending) for ending in _DATABASE_JOURNALS]
    return [part for part in parts if part.exists()]


def _swap(moves: dict[Path, Path], remove: Iterable[Path], workspace: Path) -> None:
    """Move all old files out and then all new ones in, so that a kill never mixes the two."""
    arrivals = sorted(moves.items(), key=lambda move: move[1].name.endswith(_COMPLETION_MARKS))
    replaced = [*(target for _, target in arrivals[::-1]), *remove]
    old = dict.fromkeys(file for target in replaced for file in _existing_parts(target))
    departures = [(file, workspace / f"old-{number}") for number, file in enumerate(old)]
    move_all(departures + arrivals, workspace)
