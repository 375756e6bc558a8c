"""The text format of Transportation Networks for Research: links, nodes and trips."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings, Topic
from rnrs_geo.common.text import counted
from rnrs_geo.formats.plain_tntp import TOTAL_TOLERANCE
from rnrs_geo.formats.sources import source_name
from rnrs_geo.formats.text import read_text
from rnrs_geo.formats.values import numbers, refuse_cells
from rnrs_geo.settings import Settings

LINK_COLUMNS = ["from_node", "to_node", "capacity", "length", "free_flow_time", "b", "power"]
LINK_COLUMNS += ["speed", "toll", "link_type"]
CUT_SHORT = "It may be cut short. Download it again"
Lines = list[tuple[int, str]]


def read_tntp_links(path: Any, settings: Settings, findings: Findings) -> pd.DataFrame:
    """Return the links as text, with `first_thru_node` and the number of `zones` in `attrs`."""
    name = source_name(path)
    metadata, lines = _read(path, settings, findings, "roads")
    rows = [(number, line.replace(";", " ").split()) for number, line in lines]
    rows = [row for row in rows if row[1]]
    if rows and not rows[0][1][0].isdigit():
        rows = rows[1:]  # a header without its ~
    if not rows or ("first thru node" not in metadata and len(rows[0][1]) < 7):
        raise InputError(name, "it holds no TNTP links", "Give the file that ends in _net.tntp.")
    _refuse_cut_line(lines, name)
    table = _table(rows, LINK_COLUMNS, name, least=5)
    stated = metadata.get("number of links", "")
    if stated.isdigit() and int(stated) != len(table):
        raise InputError(
            name,
            f"it states {counted(int(stated), 'link')} but holds {len(table):,}",
            f"{CUT_SHORT}, or correct <NUMBER OF LINKS>.",
        )
    first = metadata.get("first thru node", "1")
    if not first.isdigit():
        raise InputError(name, f"<FIRST THRU NODE> is {first!r}", "Give a node's number.")
    for column in LINK_COLUMNS[:2]:
        wrong = numbers(table, column) % 1 != 0
        refuse_cells(table, column, wrong, "is not a valid node", "Give a whole number.")
    nodes, stated = (
        len({*table["from_node"], *table["to_node"]}),
        metadata.get("number of nodes", ""),
    )
    if stated.isdigit() and nodes > int(stated):
        text = f"{name} states {counted(int(stated), 'node')}, but its links have {nodes:,}."
        findings.warn("roads", text)
    table.attrs["first_thru_node"] = int(first)
    zones = metadata.get("number of zones", "")
    table.attrs["zones"] = int(zones) if zones.isdigit() else 0
    findings.note("roads", f"Read {counted(len(table), 'link')} from {name} (TNTP).")
    return table


def read_tntp_nodes(path: Any, settings: Settings, findings: Findings) -> pd.DataFrame:
    """Return `node`, `x` and `y` as text."""
    _, lines = _read(path, settings, findings, "roads")
    _refuse_cut_line(lines, source_name(path))
    rows = [(number, line.replace(";", " ").split()) for number, line in lines]
    rows = [row for row in rows if row[1] and row[1][0][0].isdigit()]
    return _table(rows, ["node", "x", "y"], source_name(path), least=3)


def read_tntp_trips(
    path: Any, settings: Settings, findings: Findings | None = None
) -> pd.DataFrame:
    """Return `origin` and `destination` as text and `trips`, indexed by line."""
    name = source_name(path)
    findings = Findings() if findings is None else findings
    metadata, lines = _read(path, settings, findings, "demand")
    origin = ""
    origins: list[str] = []
    words: list[str] = []
    counts = []
    for number, line in lines:
        found = line.replace(":", " ").replace(";", " ").split()
        if len(found) > 1 and found[0].lower() == "origin":
            origin, found = found[1], found[2:]
        count = line.count(":")
        if len(found) != 2 * count or (count and not origin):
            fix = 'Write "Origin 1" and then pairs such as "2 : 100.0;".'
            raise InputError(name, f"line {number} is not part of a TNTP trip table", fix)
        origins += [origin] * count
        words += found
        counts.append(count)
    if not words:
        raise InputError(name, "it holds no trips", "Give the file that ends in _trips.tntp.")
    columns = {"origin": origins, "destination": words[::2], "trips": words[1::2]}
    table = pd.DataFrame(columns, np.repeat([number for number, _ in lines], counts), dtype=str)
    table.attrs = {"source": name, "decimal": "."}
    table["trips"] = numbers(table, "trips")
    _check_total(table, metadata, lines, findings)
    return table


def _check_total(
    trips: pd.DataFrame, metadata: dict[str, str], lines: Lines, findings: Findings
) -> None:
    """Refuse a table with fewer trips than it states, and warn of one with more."""
    name, total = trips.attrs["source"], trips["trips"].sum()
    stated = pd.to_numeric(metadata.get("total od flow", ""), errors="coerce")
    text = f"states {stated:,.1f} trips but holds {total:,.1f}"
    if abs(total - stated) > max(TOTAL_TOLERANCE * stated, 0.5):
        if total < stated:
            raise InputError(name, f"it {text}", f"{CUT_SHORT}, or correct <TOTAL OD FLOW>.")
        findings.warn("demand", f"{name} {text}. All of them are used.")
    elif not np.isclose(total, stated, rtol=1e-9):
        _refuse_cut_line([line for line in lines if ":" in line[1]], name)


def _refuse_cut_line(lines: Lines, name: str) -> None:
    """Refuse a last line that lacks the ; with which all the others end."""
    ended = [content.endswith(";") for _, content in lines]
    if len(ended) > 2 and all(ended[:-1]) and not ended[-1]:
        cause = f"its last line, {lines[-1][0]}, does not end in ; as the others do"
        raise InputError(name, cause, f"{CUT_SHORT}, or complete the line.")


def _read(
    path: Any, settings: Settings, findings: Findings, topic: Topic
) -> tuple[dict[str, str], Lines]:
    """Return the metadata, and the numbered lines below it without their comments."""
    text, _ = read_text(path, settings, findings, topic=topic)
    metadata: dict[str, str] = {}
    lines: Lines = []
    for number, line in enumerate(text.splitlines(), 1):
        content = line.partition("~")[0].strip()
        if content.startswith("<") and (tag := re.match(r"<([^>]*)>(.*)", content)):
            metadata[" ".join(tag[1].lower().split())] = tag[2].strip()
            if "end of" in tag[1].lower():
                lines.clear()
        elif content:
            lines.append((number, content))
    return metadata, lines


def _table(
    rows: list[tuple[int, list[str]]], columns: list[str], name: str, *, least: int
) -> pd.DataFrame:
    for number, cells in rows:
        if len(cells) < least:
            fix = f"Give at least {', '.join(columns[:least])}."
            raise InputError(name, f"line {number} has only {counted(len(cells), 'value')}", fix)
    width = len(columns)
    padded = [(cells + [""] * width)[:width] for _, cells in rows]
    table = pd.DataFrame(padded, [number for number, _ in rows], columns, str)
    table.attrs = {"source": name, "decimal": "."}
    return table
