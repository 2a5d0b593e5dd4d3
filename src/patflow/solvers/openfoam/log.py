"""What simpleFoam's or pimpleFoam's log says of its last whole step."""

import re
from pathlib import Path

from patflow.processes import tail
from patflow.solvers.registry import LastStep

_NUMBER = r"([\d.]+(?:e[-+]?\d+)?)"


def last_step(log: Path) -> LastStep | None:
    """The residuals are those before the solution of each equation, in the step's last loop."""
    steps = tail(log, 1000).split("ExecutionTime")[1:-1]
    if not steps:
        return None
    loop = steps[-1].rpartition("PIMPLE: iteration")[2]
    residuals: dict[str, float] = {}
    for name, value in re.findall(rf"Solving for (\w+?)[xyz]?, Initial residual = {_NUMBER}", loop):
        residuals[name] = max(float(value), residuals.get(name, 0))
    courant = re.search(rf"Courant Number mean: {_NUMBER} max: {_NUMBER}", steps[-1])
    numbers = (float(courant[1]), float(courant[2])) if courant else None
    return LastStep(residuals=residuals, courant=numbers)
