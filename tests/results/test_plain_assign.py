"""The quick way from TNTP to CSV must differ from the general way in nothing but its speed."""

import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from rnrs_geo.cli import main
from rnrs_geo.results.plain_assign import assign_plain

# Two routes from zone 1 to zone 2, of 10 + x / 100 and 15 + x / 100 minutes. Of 1,000 trips,
# 750 take the first, and both then take 17.5 minutes.
NETWORK = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 6
<END OF METADATA>
~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
1 4 1500 1 15 1 1 0 0 1 ;
1 3 1000 1 10 1 1 0 0 1 ;
3 2 1000 1 0 0 1 0 0 1 ;
4 2 1000 1 0 0 1 0 0 1 ;
2 3 1000 1 5 0 1 0 0 1 ;
3 1 1000 1 5 0 1 0 0 1 ;
"""
TRIPS = """<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 1000
<END OF METADATA>
Origin 1
2 : 1000;
"""
CHANGES = {
    "none": ("", ""),
    "Windows line ends": ("\n", "\r\n"),
    "tabs": (" 1 ", "\t1\t"),
    "a byte-order mark": ("<NUMBER OF ZONES>", "\ufeff<NUMBER OF ZONES>"),
    "a missing link": ("3 1 1000 1 5 0 1 0 0 1 ;\n", ""),
    "a short row": ("3 1 1000 1 5 0 1 0 0 1 ;", "3 1 1000 1"),
    "no capacity": ("1 4 1500", "1 4 0"),
    "a negative time": ("1500 1 15", "1500 1 -15"),
    "a word": ("1500", "many"),
    "an unknown node": ("1 4 1500", "1 9 1500"),
    "a loop": ("2 3 1000", "3 3 1000"),
    "parallel links": ("2 3 1000 1 5", "3 1 1000 1 4"),
    "a toll": ("15 1 1 0 0", "15 1 1 0 50"),
    "a power below 1": ("15 1 1 0 0", "15 1 0.5 0 0"),
    "heavy delay": ("1 1 0 0 1", "90 1 0 0 1"),
    "too few trips": ("2 : 1000;", "2 : 900;"),
    "an unknown zone": ("2 : 1000;", "7 : 1000;"),
    "zone 0": ("2 : 1000;", "0 : 1000;"),
    "a pair twice": ("2 : 1000;", "2 : 400; 2 : 600;"),
    "trips within a zone": ("2 : 1000;", "1 : 400; 2 : 600;"),
    "only such trips": ("2 : 1000;", "1 : 1000;"),
    "negative trips": ("2 : 1000;", "1 : -400; 2 : 1400;"),
    "other columns": ("capacity length", "length capacity"),
}


def write_files(folder, network=NETWORK, trips=TRIPS):
    files = folder / "net.tntp", folder / "trips.tntp"
    for path, text in zip(files, (network, trips), strict=True):
        path.write_bytes(text.encode())
    return files


def arguments(files):
    flows = files[0].with_name("flows.csv")
    return list(map(str, ["assign", "--network", files[0], "--demand", files[1], "-o", flows]))


def result_of(files):
    result = CliRunner().invoke(main, arguments(files), catch_exceptions=False)
    flows = files[0].with_name("flows.csv")
    written = flows.read_bytes() if flows.exists() else None
    flows.unlink(missing_ok=True)
    return result.exit_code, result.output, written


def assert_same_both_ways(files, monkeypatch):
    quick = result_of(files)
    monkeypatch.setattr("rnrs_geo.results.plain_assign.assign_plain", lambda *_: None)
    assert quick == result_of(files)


def test_two_routes_are_balanced_without_pandas(tmp_path):
    code = "import sys; from rnrs_geo.cli import main; main(standalone_mode=False); "
    command = [sys.executable, "-c", code + "print(*sys.modules)"]
    printed = subprocess.check_output(command + arguments(write_files(tmp_path)), text=True)
    assert "1,000 trips take 291.7 vehicle-hours" in printed
    assert not set(printed.split()) & {"pandas", "shapely", "pyproj"}
    flows = pd.read_csv(tmp_path / "flows.csv")
    assert flows["flow"].tolist() == pytest.approx([250, 750, 750, 250, 0, 0], abs=0.01)
    assert flows["time"].tolist() == pytest.approx([17.5, 17.5, 0, 0, 5, 5], abs=0.001)


@pytest.mark.parametrize("change", CHANGES)
def test_changed_files_give_the_same_flows_and_messages(change, tmp_path, monkeypatch):
    texts = [text.replace(*CHANGES[change]) for text in (NETWORK, TRIPS)]
    assert change == "none" or texts != [NETWORK, TRIPS]
    assert_same_both_ways(write_files(tmp_path, *texts), monkeypatch)


@pytest.mark.parametrize("first_thru_node", [1, 4])
def test_a_grid_with_its_rows_shuffled_gives_the_same_file(first_thru_node, tmp_path, monkeypatch):
    rng = np.random.default_rng(first_thru_node)
    grid = rng.permutation(25).reshape(5, 5) + 1
    streets = [pair for line in (*grid, *grid.T) for pair in itertools.pairwise(line)]
    rows = [
        f"{tail} {head} {rng.integers(300, 900)} 1 {rng.uniform(1, 5):.3f} 0.15 4 0 0 1 ;\n"
        for tail, head in rng.permutation([*streets, *(street[::-1] for street in streets)])
    ]
    stated = {"NUMBER OF ZONES": 3, "NUMBER OF NODES": 25, "NUMBER OF LINKS": 80}
    stated |= {"FIRST THRU NODE": first_thru_node}
    header = "".join(f"<{name}> {value}\n" for name, value in stated.items())
    trips = "<TOTAL OD FLOW> 2400\n<END OF METADATA>\nOrigin 1\n2 : 900; 3 : 700;\nOrigin 3\n2:800;"
    files = write_files(tmp_path, f"{header}<END OF METADATA>\n{''.join(rows)}", trips)
    assert assign_plain(*files, gap=1e-6) is not None
    assert_same_both_ways(files, monkeypatch)
