"""Whatever a solve calls is compiled before its clock starts, and little else."""

import sys
from dataclasses import replace

import pytest
from support import hospital, rooms

import slotwright
from slotwright.api import kernels, plan, resuming
from slotwright.benchmarks.instances.waiting_lists import LISTABLE, waiting_list
from slotwright.distributed.interrupts import InProcessLink
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.registry import MODELS
from slotwright.masters.search import Search
from slotwright.masters.solve import check, solve
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import Kernel
from slotwright.subproblems.compilation.sources import fingerprint


def kernels_by_place():
    """Each loaded kernel, with each module and name that it is bound to."""
    for name, module in list(sys.modules.items()):
        if name.startswith("slotwright."):
            yield from ((module, key, value) for key, value in list(vars(module).items()) if isinstance(value, Kernel))


def solve_with_announced_kernels_only(day, method=None, seconds=20):
    """Fails if the solve calls a kernel that the method did not list."""
    chosen = choose(day.model, method).for_day(day)
    kernels.load_kernels(chosen)
    announced = chosen.kernels()
    with pytest.MonkeyPatch.context() as patch:
        for module, name, kernel in kernels_by_place():
            if kernel not in announced:
                patch.setattr(module, name, lambda *_, name=name: pytest.fail(f"{name} would compile on the clock"))
        solve(day, chosen, LocalShards(), lambda: Search(Deadline.after(seconds)))
    assert {kernel for _, _, kernel in kernels_by_place() if not kernel.ready}.isdisjoint(announced)


@pytest.mark.parametrize("waiting", [False, True])
def test_the_default_method_of_rooms_calls_no_kernel_that_it_leaves_out(waiting):
    switches = {} if waiting else {"max_wait": False, "wait": False, "idle": False}
    for seed in range(25):
        solve_with_announced_kernels_only(rooms.random_day(seed, **switches))


@pytest.mark.parametrize("servers", [1, 5])
def test_nor_when_it_keeps_a_promise_or_explains_that_there_is_no_plan(servers):
    solve_with_announced_kernels_only(hospital.surgical(servers=hospital.theatres(servers)).day)


@pytest.mark.parametrize("model", MODELS)
def test_every_method_reaches_its_kernels_through_its_imports(model):
    day = rooms.random_day(3, cases=4, rooms=2, wait=True, idle=False) if model == "rooms" else None
    if model == "lists":
        day = slotwright.Problem(**waiting_list(1, seed=0, shortest=LISTABLE)).day
    day = day or hospital.clinic(model, scenarios={"count": 20}).day
    solved = 0
    for method in MODELS[model].methods:
        try:
            check(day, choose(model, method.name))
        except slotwright.InputError:
            continue
        solve_with_announced_kernels_only(day, method.name, seconds=0.5)
        solved += 1
    assert solved


def kernel_names(chosen):
    return {
        f"{kernel.__module__.removeprefix('slotwright.subproblems.')}.{kernel.__name__}" for kernel in chosen.kernels()
    }


def test_a_day_needs_the_kernels_of_its_own_model_and_features():
    plain = kernel_names(choose("rooms").for_day(hospital.surgical().day))
    waiting = kernel_names(choose("rooms").for_day(rooms.random_day(0, wait=True)))
    assert plain < waiting
    assert "rooms.server.screen.possible_orders" in waiting - plain
    assert not any(name.startswith("rooms.") for name in kernel_names(choose("timing")))


def test_each_name_that_is_left_out_stands_for_a_kernel():
    whole = choose("rooms")
    for name in whole.for_day(hospital.surgical().day).unused:
        assert kernel_names(replace(whole, unused=(name,))) < kernel_names(whole), name


def test_all_that_a_kernel_reads_stands_above_it_so_that_the_cache_watches_it():
    for model in MODELS:
        for method in MODELS[model].methods:
            choose(model, method.name).kernels()
    for _, name, kernel in kernels_by_place():
        assert kernel.entry.fingerprint == fingerprint(kernel, kernel.declared), name


def test_a_first_plan_says_that_it_compiles_and_a_later_one_does_not(monkeypatch, capsys):
    problem = hospital.clinic()
    slotwright.plan(problem)
    slotwright.plan(problem, progress=True)
    assert "Compiling" not in capsys.readouterr().err
    monkeypatch.setattr(Kernel, "ready", False)
    monkeypatch.setattr(kernels, "compile_missing", lambda *arguments: None)
    monkeypatch.setattr("slotwright.subproblems.compilation.compilers.compile_missing", lambda *arguments: None)
    slotwright.plan(problem, progress=True)
    assert capsys.readouterr().err.startswith("Compiling the solver")


def test_a_failed_last_save_is_a_warning(monkeypatch, tmp_path):
    monkeypatch.setattr(resuming, "attach", lambda *arguments: lambda: ["It was not saved."])
    result = slotwright.plan(hospital.clinic(), checkpoint=tmp_path)
    assert result.status == "optimal"
    assert "It was not saved." in result.warnings


@pytest.mark.parametrize("interrupted", [False, True])
def test_an_interrupted_plan_is_not_compared_with_the_usual_rule(interrupted, monkeypatch):
    link = InProcessLink(lambda progress: None)

    def solve_and_interrupt(*arguments, **keywords):
        outcome = solve(*arguments, **keywords)
        if interrupted:
            link.interrupt()
        return outcome

    monkeypatch.setattr(plan, "solve", solve_and_interrupt)
    outcome = plan._Job(hospital.surgical().day, choose("rooms"), 20, 1e-4, None, None)(LocalShards(), link)
    assert outcome.plan is not None
    assert any(finding.key == "comparison" for finding in outcome.findings) != interrupted
