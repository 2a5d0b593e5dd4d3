"""Trials: a changed machine solved at a few duties, beside the study's own points."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from patflow.domain.design import Design
from patflow.study.losses import Losses
from patflow.study.machine import Machine
from patflow.study.study import DRAFT, Block, Mode, Stage, Study
from patflow.study.units import Si

DRAFT_SETTINGS: Mapping[str, Any] = {
    "mesh_sizes": {},
    "meshes": (DRAFT,),
    "cells": None,
    "method": "fast",
    "rotor_positions": 1,
}
"""The settings of a trial on the level `draft`, which has a sixth of `low`'s cells."""


class Duty(NamedTuple):
    mode: Mode
    speed: float
    """rad/s."""
    flow: float


@dataclass(frozen=True)
class Trial:
    """What is left out is as in the study."""

    label: str
    duties: tuple[Duty, ...]
    stage: Stage
    machine: Machine | None = None
    losses: Losses | None = None
    mesh: str | None = None
    """A level; the study's coarsest unless given."""
    design: Design | None = None
    """Every dimension, in place of what the sizing rules make of the machine."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Other keys of the study, such as `fluid` or `numerics`."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """The search's own variables, handed back with the results. They are stored as JSON."""

    def study(self, base: Study) -> Study:
        """A study that solves the duties and nothing else, with the first solver."""
        mesh = self.mesh or coarsest_level(base)
        common: dict[str, Any] = {"meshes": (mesh,), "stages": (self.stage,)}
        keys = {
            "machine": (self.machine or base.machine).model_copy(update={"calibration": None}),
            "losses": self.losses or base.losses,
            "matrix": tuple(
                Block(mode=mode, speeds=(Si(speed),), flows=(Si(flow),), **common)
                for mode, speed, flow in self.duties
            ),
            "solver": base.solver[:1],
            "turbulence": base.turbulence[:1],
            "retention": "everything" if base.retention == "everything" else "fields",
        }
        keys |= dict.fromkeys(("similarity", "experiment", "structure"), None)
        keys |= dict.fromkeys(("sensitivity", "time_step_check"), False)
        return base.model_copy(update=keys | dict(self.settings))


def coarsest_level(study: Study) -> str:
    """The draft counts only if the study has no other."""
    levels = [level for block in study.matrix for level in block.meshes or study.meshes]
    return min(
        levels or study.meshes, key=lambda name: (study.is_draft(name), fineness(study, name))
    )


def last_stage(study: Study) -> Stage:
    stages = {stage for block in study.matrix for stage in block.stages or study.stages}
    return "sliding" if "sliding" in stages else "mrf"


def fineness(study: Study, level: str) -> float:
    size = study.mesh_size(level)
    return size.refinement or 0.005 / (size.min or 1)  # `low` has cells of about 5 mm
