"""The head, cavitation and stress that a design must keep to."""

import math
from dataclasses import dataclass

from patflow.optimising.objective import Objective
from patflow.optimising.rating import Rated
from patflow.structure.cavitation import inception
from patflow.structure.stress import COMFORTABLE
from patflow.study.study import Study

HEAD_TOLERANCE = 0.03


@dataclass(frozen=True)
class Limits:
    study: Study
    objective: Objective
    originals: dict[str, Rated]
    """By step. What the user does not limit may be as bad as in the original, but no worse."""

    def npsh(self, step: str) -> float:
        assert self.study.design
        open_water, original = inception(0, 1, self.study.fluid).setting, self.originals.get(step)
        return self.study.design.npsh or max(open_water, original.npsh if original else 0)

    @property
    def safety_factor(self) -> float:
        assert self.study.design
        original = self.originals["low"].safety_factor
        return self.study.design.min_safety_factor or min(COMFORTABLE, original)

    def misses(self, rated: Rated, tolerance: float = HEAD_TOLERANCE) -> dict[str, float]:
        """Each limit that it breaks, in words, with the share by which it does."""
        if rated.status != "converged":
            return (
                {"did not converge": 1.0} if rated.status == "unconverged" else {"failed": math.inf}
            )
        error = 0 if self.objective.record else rated.head / self.objective.head - 1
        npsh, least = self.npsh(rated.step), self.safety_factor
        shares = {
            f"takes {rated.head:.3g} m, {100 * error:+.1f} % from the duty": abs(error) - tolerance,
            f"needs an NPSH of {rated.npsh:.3g} m, over {npsh:.3g}": rated.npsh / npsh - 1,
            f"has a safety factor of {rated.safety_factor:.3g}, under {least:.3g}": (
                1 - rated.safety_factor / least
            ),
        }
        return {text: share for text, share in shares.items() if share > 0}
