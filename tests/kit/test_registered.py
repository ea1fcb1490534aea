"""Every registered component gets every check, and every prior meets every proposal."""

from unittest import SkipTest

import pytest

from priorkit import testing
from priorkit._registry.registry import registry
from priorkit._registry.validation import REQUIRED_METHOD

EVERYTHING = [f"{kind}:{name}" for kind in REQUIRED_METHOD for name in registry().entries[kind]]
CHECKS = testing.checks_for(*EVERYTHING, effort=0.4)
# Whole runs cost more than all the rest together.
SLOW = ("calibration", "geweke")
QUICK = [check for check in CHECKS if check.name not in SLOW or "prior:laplace" in check.case]
EXACTNESS = ("invariance", "bias")


def run(check):
    try:
        check()
    except SkipTest as reason:
        if check.name in EXACTNESS:
            pytest.fail(f"no sampler of ours may go unchecked: {reason}")
        raise


@pytest.mark.parametrize("check", QUICK, ids=repr)
def test_registered(check):
    run(check)


@pytest.mark.deep
@testing.parametrize_with_checks(*EVERYTHING, effort=3, seed=1)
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
