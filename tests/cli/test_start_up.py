import subprocess
import sys

from tests.samples import NINETEEN


def test_assign_imports_nothing_that_only_plans_need(tmp_path):
    code = "import sys; from rnrs_geo.cli import main; main(standalone_mode=False); "
    code += "print(*sys.modules)"
    files = [
        "--network",
        NINETEEN.with_name("links.csv"),
        "--demand",
        NINETEEN.with_name("demand.csv"),
    ]
    command = [sys.executable, "-c", code, "assign", *files, "-o", tmp_path / "flows.csv"]
    modules = set(subprocess.check_output(command, text=True).split())
    assert "rnrs_geo.traffic.equilibrium" in modules
    assert not modules & {"matplotlib", "folium", "rasterio", "networkx", "openpyxl", "joblib"}
    assert not modules & {"rnrs_geo.search", "rnrs_geo.damage", "rnrs_geo.planning"}


def test_deferred_parts_of_numpy_still_work():
    code = "import sys; from rnrs_geo.cli.start_up import preload; preload('scipy.sparse'); "
    code += "print('numpy.f2py.crackfortran' in sys.modules); "
    code += "from numpy.testing import assert_equal; assert_equal(1, 2)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.strip() == "False"
    assert "Items are not equal" in result.stderr
