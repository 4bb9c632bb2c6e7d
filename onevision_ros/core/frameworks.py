"""The frameworks by name."""

from typing import Any

from onevision_ros.core.baselines import ConstU, Local, Naive
from onevision_ros.core.distributed import Framework
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.planning.planner import Planner, Supervisor, unsupervised
from onevision_ros.core.problem import Problem
from onevision_ros.errors import InputError

_BASELINES = {"naive": Naive, "local": Local, "constu": ConstU}
FRAMEWORKS = (*_BASELINES, "onevision")


def make_framework(
    name: str,
    problem: Problem,
    index: int,
    *,
    solver: str,
    supervisor: Supervisor = unsupervised,
    confirm_every: int = 1,
    **options: Any,
) -> Framework:
    """Return robot ``index``'s controller. The keywords matter to ``OneVision`` alone."""
    if name in _BASELINES:
        return _BASELINES[name](problem, index)
    if name != "onevision":
        raise InputError(f"unknown framework {name!r}: choose from {', '.join(FRAMEWORKS)}")
    planner = Planner(
        problem, index, solver=solver, supervisor=supervisor, confirm_every=confirm_every
    )
    return OneVision(problem, index, planner, **options)
