"""Each method's step sizes and limits, with a study's overrides."""

import math

from patflow.constants import GRAVITY
from patflow.mesh.tip_interface import tip_blocks
from patflow.solvers.protocol import Controls
from patflow.study.study import Stage, Study

_START_ITERATIONS = 120
"""More would not shorten the sliding run by as much as they cost."""
_DRAFT_REVOLUTIONS = 60
"""A draft is cheap enough to average the unsteady flow near runaway."""
_LEVEL_AIM = 0.25
"""Of the tolerance, on a level of a mesh study, whose levels differ by only a few tolerances."""


def rated_torque_factor(study: Study) -> float:
    """From the water power at the datasheet's point, which needs no efficiency."""
    sheet = study.machine.datasheet
    if sheet is None:
        return 0.0
    power = study.fluid.density * GRAVITY * sheet.flow * sheet.stage_head
    return float(f"{power / sheet.speed**3:.3g}")  # rounded, since it enters a job's name


def controls_for(
    study: Study,
    stage: Stage,
    blades: int,
    time_step: float = 1.0,
    is_start: bool = False,
    is_level: bool = False,
) -> Controls:
    """`time_step` scales the sliding mesh's step. A frozen rotor that `is_start` ends early."""
    given, fast = study.numerics, study.method == "fast"
    aim = _LEVEL_AIM if is_level and not given.tolerance else 1.0
    if stage == "mrf":
        return Controls(
            method=study.method,
            interval=20,
            tolerance=given.tolerance or 0.001,
            min_steps=60,
            max_steps=given.max_iterations or (_START_ITERATIONS if is_start else 1500),
            aim=aim,
        )
    per_revolution = given.steps_per_revolution or (tip_blocks(blades) * blades if fast else 150)
    passage = round(math.ceil(per_revolution / blades) / time_step)
    least = (1.5 if fast else 5) if given.min_revolutions is None else given.min_revolutions
    usual = 10 if fast else 12
    most = given.max_revolutions or max(least, _DRAFT_REVOLUTIONS if time_step > 1 else usual)
    return Controls(
        method=study.method,
        interval=passage,
        tolerance=given.tolerance or 0.003,
        min_steps=passage * math.ceil(min(least, most) * blades),
        max_steps=passage * math.ceil(most * blades),
        steps_per_revolution=passage * blades,
        steps_per_passage=passage,
        rated_torque_factor=rated_torque_factor(study),
        aim=aim,
    )
