"""Print the tables of docs/benchmarks.md. Cases that RNRS_GEO_CASES does not hold are skipped."""

import argparse
import compileall
from pathlib import Path

import rnrs_geo
from benchmarks import door_to_door, estimates, growth, plans, releases, rules, solvers, studies
from benchmarks.cases import CASES, present
from benchmarks.measure import running

TABLES = {
    "door-to-door": door_to_door.door_to_door,
    "zones": estimates.zone_counts,
    "known-demand": estimates.known_demand,
    "own-copies": estimates.own_copies,
    "plans": plans.quality,
    "seeds": plans.seeds,
    "methods": plans.methods,
    "time-limit": plans.time_limits,
    "solver": lambda: solvers.compare(options.tap_b, options.aequilibrae),
    "releases": lambda: releases.compare(options.other_release),
    "growth": growth.planning,
    "largest": growth.largest,
    "reading": growth.reading,
    "extract": growth.large_extract,
    "rules": rules.rules,
    "programme": rules.programme,
    "studies": studies.studies,
}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="tables to print")
parser.add_argument("--tap-b", type=Path, metavar="PATH", help="a tap-b binary")
parser.add_argument("--aequilibrae", type=Path, metavar="PATH", help="a Python that has it")
parser.add_argument("--other-release", type=Path, metavar="PATH", help="a Python that has one")
options: argparse.Namespace = parser.parse_args()

if missing := [name for name in CASES if not present(name)]:
    print(f"Skipped, as their files are not under RNRS_GEO_CASES: {', '.join(missing)}.")
compileall.compile_dir(Path(rnrs_geo.__file__).parent, quiet=2)  # as installing would
with running("demo", {}):  # so that no measured run has to compile
    pass
for table in options.only:
    TABLES[table]()
