"""OpenFOAM's settings, with no solver."""

from types import SimpleNamespace

import numpy as np
import pytest
from datasheets import study_of

from patflow.mesh.names import HUB
from patflow.solvers.controls import controls_for
from patflow.solvers.openfoam.numerics import fv_solution, in_words


@pytest.mark.parametrize(
    ("cells", "is_level", "reduction"),
    [(50_000, False, 0.1), (50_000, True, 0.01), (350_000, False, 0.01)],
)
def test_pressure_is_solved_closely_on_a_fine_mesh_or_a_level(cells, is_level, reduction):
    problem = SimpleNamespace(
        stage="sliding",
        mesh=SimpleNamespace(cells=np.zeros((cells, 8), int), patches=[HUB]),
        controls=controls_for(study_of(), "sliding", 6, is_level=is_level),
    )
    assert fv_solution(problem)["solvers"]['"p.*"']["relTol"] == reduction
    assert ("pressure solved to 0.01" in in_words(problem)) == (reduction == 0.01)
