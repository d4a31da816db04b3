"""Compiling with a second process gives the same code, whatever becomes of that process."""

import math
import sys

import psutil
import pytest

from gaingym.kernels import llvm_worker
from gaingym.kernels.compiling import entry, kernel, large_entry


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr("numba.core.dispatcher.Dispatcher.enable_caching", lambda self: None)


@pytest.fixture
def optimised_here(monkeypatch):
    """The names of the kernels that this process had to optimise in the worker's place."""
    names = []
    original = llvm_worker.optimised

    def noted(name, sources, callees):
        names.append(name.rpartition(".")[2])
        return original(name, sources, callees)

    monkeypatch.setattr(llvm_worker, "optimised", noted)
    return names


def new_functions():
    """A function for an entry and its outer kernel, neither of which has been compiled."""

    @kernel
    def inner(x):
        return max(x, 0.5) * 0.1 + math.sin(x) / 3

    @kernel
    def outer(x):
        return inner(x) * inner(2 * x) - 0.7

    def whole(x):
        return outer(x) + outer(-x)

    return whole, outer


def test_the_worker_does_the_work_and_is_gone(optimised_here):
    children = psutil.Process().children()
    whole, outer = new_functions()
    result = large_entry(whole)(1.3)
    assert psutil.Process().children() == children
    assert optimised_here == []
    assert result == entry(new_functions()[0])(1.3)
    assert result == pytest.approx(whole(1.3), rel=1e-14)
    assert entry(lambda x: outer(x))(0.2) == pytest.approx(outer(0.2), rel=1e-14)


@pytest.mark.parametrize("python", ["false", "echo"])
def test_this_process_does_the_work_of_one_that_fails(python, optimised_here, monkeypatch):
    monkeypatch.setattr(sys, "executable", python)
    assert large_entry(new_functions()[0])(1.3) == entry(new_functions()[0])(1.3)
    assert optimised_here == ["inner", "outer"]


def test_it_compiles_where_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    assert large_entry(new_functions()[0])(1.3) == entry(new_functions()[0])(1.3)


def test_an_error_leaves_no_process_and_no_kernel_half_compiled():
    children = psutil.Process().children()
    _, outer = new_functions()
    with pytest.raises(Exception, match="no_such_field"):
        large_entry(lambda x: outer(x).no_such_field)(1.3)
    assert psutil.Process().children() == children
    assert large_entry(lambda x: outer(x))(1.3) == pytest.approx(outer(1.3), rel=1e-14)
