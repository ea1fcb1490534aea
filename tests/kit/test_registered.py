"""Every registered component gets every check, and every prior meets every proposal."""

import functools
import gc
import importlib
import re
import zlib
from pathlib import Path
from unittest import SkipTest

import attrs
import numpy as np
import pytest

import priorkit_ext
from priorkit import testing
from priorkit._registry.registry import registry
from priorkit._registry.validation import REQUIRED_METHOD
from priorkit.testing._check import Budget
from priorkit.testing._parts import PairRig
from priorkit.testing._rig import Rig
from priorkit.testing._situations import SITUATIONS
from priorkit_ext.move import Move

EVERYTHING = [f"{kind}:{name}" for kind in REQUIRED_METHOD for name in registry().entries[kind]]
CHECKS = testing.checks_for(*EVERYTHING, effort=0.25)


def firsts(name, key):
    """Return the first check of this name for each key."""
    return {key(one): one for one in reversed(CHECKS) if one.name == name}.values()


def briefly(check):
    case, proposals = check._function.args
    case = attrs.evolve(case, budget=Budget(effort=0.1))
    return attrs.evolve(check, function=functools.partial(check._function.func, case, proposals))


# The costly kinds run on one case of each component here, and on all in the deep tests.
WHOLE_RUNS, OF_VARIATES = ("calibration", "geweke"), ("draw", "normalisation", "simulate")
OF_STATE = ("resumption", "adaptation", "robustness")
QUICK = [one for one in CHECKS if one.name not in (*WHOLE_RUNS, *OF_VARIATES, *OF_STATE, "moments")]
QUICK += [one for one in CHECKS if one.name in WHOLE_RUNS and "prior:laplace" in one.case]
QUICK += [
    one for name in OF_VARIATES + OF_STATE for one in firsts(name, lambda c: c.case.split(" #")[0])
]
QUICK += map(briefly, firsts("moments", lambda check: re.match(r"[\w-]+", check.case)[0]))
EXACTNESS = ("invariance", "bias")


def run(check):
    try:
        check()
    except SkipTest as reason:
        if check.name in (*EXACTNESS, "moments"):
            pytest.fail(f"no sampler of ours may go unchecked: {reason}")
        raise


def spread(checks):
    """Keep half of the checks whose components others see too. Every pair keeps its last case."""
    last = {(one.name, one.case.split(" #")[0]): one for one in checks if "#" in one.case}
    for one in checks:
        is_situated = one.name == "invariance" and "#" not in one.case
        is_first = one.name in ("invariance", "movement") and re.search(r"#1\b", one.case)
        is_spare = is_first and last[one.name, one.case.split(" #")[0]] is not one
        is_one_of_many = is_situated or is_spare or one.name == "parts"
        is_slow = one.name == "simulate" and "ar1" in one.case
        if not (is_slow or (is_one_of_many and zlib.crc32(repr(one).encode()) % 2)):
            yield one


@pytest.mark.parametrize("check", [*spread(QUICK)], ids=repr)
def test_registered(check):
    run(check)


def pytest_generate_tests(metafunc):
    if metafunc.function is test_registered_deeply:
        # Listing them takes long, so it is spared where they would all be deselected.
        is_wanted = metafunc.config.getoption("markexpr") != "not deep"
        checks = testing.checks_for(*EVERYTHING, seed=1) if is_wanted else []
        metafunc.parametrize("check", checks, ids=[repr(check) for check in checks])


@pytest.mark.deep
def test_registered_deeply(check):
    run(check)


def test_every_plugin_loads():
    assert registry().problems == []


@pytest.mark.parametrize("kind", ["prior", "likelihood", "proposal"])
def test_no_component_is_left_out(kind):
    labels = [check.case for check in CHECKS if check.name in EXACTNESS]
    for name in registry().entries[kind]:
        if kind == "proposal":
            assert any(label.startswith((f"{name} ", f"{name}(")) for label in labels), name
        elif kind == "prior":
            assert any(f" on prior:{name} #" in label for label in labels), name
        else:
            assert any(f" on likelihood:{name} #" in label for label in labels), name


@pytest.mark.parametrize("situation", SITUATIONS)
def test_the_samplers_that_users_get_are_checked_in_their_situations(situation):
    labels = [check.case for check in CHECKS if check.name == "invariance"]
    for prior in ("gaussian", "laplace", "horseshoe", "l1-ball", "democratic", "smooth-lp"):
        assert any(label.endswith(f"prior:{prior} with {situation}") for label in labels), prior


def test_every_native_move_is_reached_by_a_check():
    folder = Path(priorkit_ext.__file__).parent
    paths = [path.relative_to(folder.parent) for path in folder.rglob("native.pyx")]
    modules = [importlib.import_module(".".join(path.with_suffix("").parts)) for path in paths]
    classes = [cls for module in modules for cls in vars(module).values() if isinstance(cls, type)]
    moves, reached = {cls for cls in classes if issubclass(cls, Move)}, set()
    assert len(moves) > 40
    try:
        for check in CHECKS:
            if check.name == "parts":
                gc.freeze()
                rig = PairRig(*check._function.args, np.random.default_rng(0), warmup=4)
                reached.update(*(type(one).__mro__ for one in gc.get_objects()))
            elif check.name in EXACTNESS:
                gc.freeze()  # leaves only what this chain makes, inside other moves too
                case, proposals = check._function.args
                # Under a case's own matrix, moves may depend on the data, which the check draws.
                drawn = hasattr(case.table.get("operator"), "shape") and "y" in case.starts.pilot
                y = case.starts.pilot["y"][0] if drawn else None
                rig = Rig(case.model, proposals, case.budget.rng("reach"), y, warmup=2)
                rig.iterate(4)
                reached.update(*(type(one).__mro__ for one in gc.get_objects()))
    finally:
        gc.unfreeze()
        gc.collect()
        gc.freeze()
    assert sorted(cls.__name__ for cls in moves - reached) == []
