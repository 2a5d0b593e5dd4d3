"""The back end behind each value of `solver:`.

A back end is a package beside this module, named as in a study. It registers itself by defining
`BACKEND` in its `__init__.py`, which imports nothing heavy: every job reads it.
"""

import pkgutil
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import BaseModel

from patflow import solvers
from patflow.errors import InputError

if TYPE_CHECKING:
    from patflow.solvers.protocol import Problem, Solver


@dataclass(frozen=True)
class Backend:
    label: str
    """As a report prints it."""
    solver: str
    """The class that follows `protocol.Solver`, as 'module:Class'."""
    revision: int
    """Raise it when a change to this back end alters results. Only its points are solved again."""
    licensed: bool = False
    """Whether each job takes one of the Snakemake resource `<name>_licences`."""
    solves_leakage: bool = False
    """Whether it can draw `Problem.leakage` off. If not, the fast model adds its effect."""
    recycles: bool = False
    """Whether it can feed a stage with its own outflow. If not, the inflow is uniform."""
    check_folder: str = ""
    """A function, as 'module:name', that raises InputError for a path that it cannot work under."""
    find: str = ""
    """A function whose result prints as the release that will be used, and where it is."""
    describe_schemes: str = ""
    """A function that gives a Problem's schemes in words, for the methods of a paper."""
    read_last_step: str = ""
    """A function that gives the `LastStep` in a log, or None."""
    check_ranks: str = ""
    """A function that raises InputError unless two ranks can solve together."""


class LastStep(BaseModel, frozen=True):
    """What the solver printed of its last iteration or time step."""

    residuals: dict[str, float]
    """By the solver's own names and scaling. That of a vector is its largest component's."""
    courant: tuple[float, float] | None = None
    """The mean and the largest."""


@cache
def backends() -> dict[str, Backend]:
    names = [found.name for found in pkgutil.iter_modules(solvers.__path__) if found.ispkg]
    modules = {name: import_module(f"{solvers.__name__}.{name}") for name in names}
    return {name: module.BACKEND for name, module in modules.items() if hasattr(module, "BACKEND")}


def registered(name: str) -> Backend:
    if name not in backends():
        raise InputError(f"solver: '{name}' is not one of {', '.join(backends())}")
    return backends()[name]


def backend(name: str) -> "type[Solver]":
    kind: type[Solver] = pkgutil.resolve_name(registered(name).solver)
    return kind


def describe(name: str, version: str = "") -> str:
    """The release that a run will use, with its place. Raises InputError if there is none.

    `version` is what probing gave, which can take long to repeat.
    """
    find = registered(name).find
    return str(pkgutil.resolve_name(find)()) if find else version or backend(name).probe()


def settings_in_words(name: str, problem: "Problem") -> str:
    controls, own = problem.controls, registered(name).describe_schemes
    said = [pkgutil.resolve_name(own)(problem)] if own else []
    if controls.steps_per_revolution:
        said.append(f"{controls.steps_per_revolution} time steps a revolution")
    said.append(f"a tolerance of {100 * controls.tolerance:g} %")
    if controls.aim < 1:
        said[-1] += f", going on towards {100 * controls.aim * controls.tolerance:g} %"
    return "; ".join(said)


def last_step(name: str, log: Path) -> LastStep | None:
    read = registered(name).read_last_step
    return pkgutil.resolve_name(read)(log) if read else None


def check_two_ranks(name: str) -> None:
    """Raises InputError if the solver cannot run in parallel. It takes a second or two."""
    if check := registered(name).check_ranks:
        pkgutil.resolve_name(check)()
