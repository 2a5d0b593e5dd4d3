"""The height of the cells on the walls, from the y+ that the wall functions want."""

import math

from patflow.domain.design import Design
from patflow.study.study import Study

TARGET_Y_PLUS = 200.0
"""At the datasheet's speed. A turbine at half that speed, or a pipe, is still well above 30."""
_LEAST_ON_A_DRAFT = 1 / 250
"""Of the impeller's diameter. With a draft's long steps, thinner cells make a run diverge."""


def wall_height(study: Study, design: Design, level: str = "low") -> float:
    """In metres. It does not depend on the study's matrix, nor on the level but for the draft.

    The walls see about half the tip speed, and the friction of a flat plate as long as the
    impeller's diameter: cf = 0.027 Re^(-1/7). The cell's centre must stand above the roughness.
    """
    assert study.machine.datasheet
    nu = study.fluid.viscosity / study.fluid.density
    velocity = study.machine.datasheet.speed * design.diameter / 4
    friction = velocity * math.sqrt(0.027 / 2 * (velocity * design.diameter / nu) ** (-1 / 7))
    height = 2 * max(TARGET_Y_PLUS * nu / friction, study.machine.roughness or 0)
    if study.is_draft(level):
        height = max(height, _LEAST_ON_A_DRAFT * design.diameter)
    return float(f"{height:.2g}")


def other_wall_factor(study: Study, height: float) -> float:
    """On the height, for the run that shows what it is worth: a half, if the roughness allows."""
    return 0.5 if height >= 4 * (study.machine.roughness or 0) else 2.0
