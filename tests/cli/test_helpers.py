import subprocess
import sys
from dataclasses import replace
from unittest import mock

import numba
import pytest

import rnrs_geo
from rnrs_geo.cli.helpers import PageHelper, compiling_in_parallel
from rnrs_geo.outputs import plan_pages
from tests.samples import TOWN


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("rnrs_geo.cli.helpers.usable_cores", lambda: 2)


@pytest.fixture(scope="module")
def outcome():
    return rnrs_geo.plan(**TOWN, method="flow-first")._outcome


@pytest.fixture
def helper(monkeypatch):
    """A running helper, as if this process had not loaded the libraries itself."""
    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, plan_pages.__name__)
        started = PageHelper(None)
    with started:
        yield started


@pytest.mark.parametrize(("jobs", "kernels", "helpers"), [(None, 2, 1), (None, 0, 0), (1, 1, 0)])
def test_one_helper_starts_if_there_is_something_to_compile(monkeypatch, jobs, kernels, helpers):
    monkeypatch.setattr("subprocess.Popen", started := mock.MagicMock())
    with compiling_in_parallel(jobs):
        for _ in range(kernels):
            numba.njit(lambda: 1)()
    assert started.call_count == started.return_value.kill.call_count == helpers


def test_the_helper_draws_the_same_pages(outcome, monkeypatch, request):
    expected = plan_pages.draw_pages(outcome)
    monkeypatch.setattr(plan_pages, "draw_pages", None)  # so that only the helper can
    assert request.getfixturevalue("helper").begin(outcome)() == expected


@pytest.mark.parametrize("fault", ["ended before", "ends meanwhile", "cannot be sent"])
def test_the_command_draws_the_pages_if_the_helper_does_not(outcome, helper, fault, monkeypatch):
    monkeypatch.setattr(plan_pages, "draw_pages", lambda _: {"map.html": b"own"})
    if fault == "ended before":
        helper._process.kill()
        helper._process.wait()
    if fault == "cannot be sent":
        outcome = replace(outcome, summary={"value": lambda: 1})
    pages = helper.begin(outcome)
    if fault == "ends meanwhile":
        helper._process.kill()
    assert pages() == {"map.html": b"own"}


def test_the_helper_ends_with_the_command(helper):
    helper.close()
    assert helper._process.returncode is not None


def test_the_helper_ends_if_the_command_is_killed():
    command = [sys.executable, "-m", plan_pages.__name__]
    result = subprocess.run(command, input=b"", capture_output=True)
    assert b"EOFError" in result.stderr
