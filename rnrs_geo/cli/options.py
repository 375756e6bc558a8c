"""Commands' options, made from the declarations of the settings."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import Field, dataclass, fields
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from rnrs_geo.cli.console import Console, open_console
from rnrs_geo.cli.help import GroupedCommand, short_help_option
from rnrs_geo.cli.helpers import PageHelper
from rnrs_geo.cli.interrupt import prompt_interrupts
from rnrs_geo.cli.start_up import preload
from rnrs_geo.common.errors import InputError, RnrsGeoError
from rnrs_geo.formats.scenario import input_paths, overridden, read_scenario
from rnrs_geo.settings import DECLARATIONS, GROUPS, Settings, checked_setting, flag
from rnrs_geo.settings.checks import describe_range
from rnrs_geo.settings.commands import VersionSettings
from rnrs_geo.settings.running import RunSettings
from rnrs_geo.settings.usage import USED_BY, names_in

__all__ = ["PLAN_GROUPS", "Request", "command_with", "names_in"]

PLAN_GROUPS = tuple(
    group for group in GROUPS if names_in(group) <= USED_BY["plan"] and group is not VersionSettings
)

_METAVARS = {
    "file": "FILE",
    "place": "PLACE",
    "integer": "N",
    "number": "X",
    "date": "DATE",
    "bbox": "W S E N",
    "text": "TEXT",
}


@dataclass(frozen=True)
class Request:
    """What the flags and the scenario file together ask for."""

    values: dict[str, Any]
    scenario: Path | None
    console: Console
    given: frozenset[str]
    """The settings that were given as flags."""

    pages: PageHelper

    @property
    def settings(self) -> Settings:
        """The settings that the library takes."""
        names = {field.name for field in fields(Settings)}
        return Settings(**{name: value for name, value in self.values.items() if name in names})

    @property
    def overwrite(self) -> bool:
        """Whether an earlier result may be replaced."""
        return bool(self.values.get("overwrite"))

    @property
    def inputs(self) -> list[Path]:
        """The files that must not be overwritten."""
        return [*input_paths(self.settings), *filter(None, [self.scenario])]

    def output(self, what: str) -> Path:
        """Return the path given with -o, which should be `what`."""
        if "output" not in self.values:
            raise InputError("-o", "it is missing", f"Name {what} to write.")
        return Path(self.values["output"])


def command_with(
    name: str,
    groups: Iterable[type],
    *,
    without: Iterable[str] = (),
    listed: set[str] | None = None,
    scenario: bool = True,
    needs: str = "rnrs_geo.results.runs",
    writes_plan: bool = False,
) -> Callable[[Callable[[Request], None]], click.Command]:
    """Make a command that takes a scenario file and the settings of these groups as flags.

    The help shows only those `listed`. The rest are taken so that one line serves all commands.
    The module that it `needs` is imported first.
    """
    shown = DECLARATIONS.keys() if listed is None else listed | names_in(RunSettings)
    chosen = [
        (heading_of(group), field)
        for group in (*groups, VersionSettings, RunSettings)
        for field in fields(group)
        if field.name not in without
    ]

    def decorate(function: Callable[[Request], None]) -> click.Command:
        def run(scenario: Path | None = None, **flags: Any) -> None:
            context = click.get_current_context()
            if flags["progress_json"]:  # before any error can arise
                open_console(quiet=False, as_json=True)
            given = {
                name: checked_setting(name, value)
                for name, value in flags.items()
                if context.get_parameter_source(name) is not ParameterSource.DEFAULT
            }
            values = overridden(read_scenario(scenario) if scenario else {}, given)
            console = open_console(
                quiet=bool(values.get("quiet")), as_json=bool(values.get("progress_json"))
            )
            try:
                jobs = values.get("jobs") if writes_plan else 1
                with prompt_interrupts(console), PageHelper(jobs) as pages:
                    preload(needs)
                    with console.showing():
                        function(Request(values, scenario, console, frozenset(given), pages))
            except KeyboardInterrupt:
                raise RnrsGeoError(console.stop_message) from None

        parameters: list[click.Parameter] = [
            _option(field, hidden=field.name not in shown) for _, field in chosen
        ]
        parameters.append(short_help_option())
        if scenario:
            kind = click.Path(path_type=Path)
            argument = click.Argument(["scenario"], False, type=kind, metavar="[SCENARIO.toml]")
            parameters.insert(0, argument)
        command = GroupedCommand(name, None, run, parameters, inspect.getdoc(function))
        if listed is not None:
            command.epilog = (
                "The other options of plan are accepted, with a warning that they are not used."
            )
        command.headings = {field.name: heading for heading, field in chosen}
        return command

    return decorate


def heading_of(group: type) -> str:
    """Return the heading under which a group of settings is listed."""
    return (group.__doc__ or "").splitlines()[0].rstrip(".")


def help_of(field: "Field[Any]") -> str:
    """Return a setting's help, with its range and its default."""
    declaration = DECLARATIONS[field.name]
    default = default_of(field)
    remarks = [
        describe_range(declaration),
        "repeatable" if declaration.many else "",
        default and f"default {default}",
    ]
    listed = "; ".join(filter(None, remarks))
    return f"{declaration.help} [{listed}]" if listed else declaration.help


def default_of(field: "Field[Any]") -> str:
    """Return a setting's default as one would type it, or "" if it has none to show."""
    default = field.default
    if default in (None, ()) or isinstance(default, bool):
        return ""
    return f"{default:g}" if isinstance(default, float) else str(default)


def metavar_of(name: str) -> str:
    """Return the placeholder of a setting's value in the help."""
    declaration = DECLARATIONS[name]
    return declaration.metavar or _METAVARS.get(declaration.kind, "")


def _option(field: "Field[Any]", *, hidden: bool) -> click.Option:
    declaration = DECLARATIONS[field.name]
    spelling = flag(field.name)
    if declaration.kind == "flag":
        return click.Option([f"{spelling}/--no-{spelling[2:]}"], help=help_of(field), hidden=hidden)
    return click.Option(
        ["-o", spelling] if field.name == "output" else [spelling],
        metavar=metavar_of(field.name),
        multiple=declaration.many,
        nargs=4 if declaration.kind == "bbox" else 1,
        help=help_of(field),
        hidden=hidden,
    )
