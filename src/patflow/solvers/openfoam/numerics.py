"""Discretisation and solution settings for each method, stage and fallback level."""

from typing import Any, NamedTuple

from patflow.mesh.names import HUB
from patflow.solvers.protocol import Problem

_FINE_CELLS = 250_000


def _unlimited_gradients(problem: Problem) -> bool:
    """On a swept mesh, the fast method drops the limiter, which only poor cells need."""
    controls, hexahedral = problem.controls, (problem.mesh.cells[:, 7] >= 0).mean() > 0.8
    swept = hexahedral and HUB in problem.mesh.patches  # a user's hexahedra may be poor too
    return bool(controls.method == "fast" and not controls.fallback_level and swept)


def _geometry(problem: Problem, release: int) -> dict[str, Any]:
    """Only the rotor's faces and cells are worked out again after a step, which saves a tenth."""
    if problem.stage == "mrf" or problem.controls.method != "fast" or release < 2412:
        return {}
    return {"geometry": {"type": "solidBody", "partialUpdate": True, "cacheMotion": True}}


def fv_schemes(problem: Problem, release: int) -> dict[str, Any]:
    fallback_level, steady = problem.controls.fallback_level, problem.stage == "mrf"
    gradient = "grad(U)" if _unlimited_gradients(problem) else "limited"
    gauss = "bounded Gauss" if steady else "Gauss"
    correction = "limited corrected 0.33" if fallback_level else "limited corrected 0.5"
    return {
        # First order in time would misjudge the turning of the rotor's water, and so the torque.
        "ddtSchemes": {"default": "steadyState"}
        if steady
        else {"default": "Euler", "ddt(U)": "backward"},
        "gradSchemes": {"default": "Gauss linear", "limited": "cellLimited Gauss linear 1"},
        "divSchemes": {
            "default": "none",
            "div(phi,U)": f"{gauss} linearUpwind {gradient}",
            '"div.phi,(k|epsilon|omega)."': f"{gauss} upwind",  # second order diverges
            "div((nuEff*dev2(T(grad(U)))))": "Gauss linear",
        },
        "laplacianSchemes": {"default": f"Gauss linear {correction}"},
        "interpolationSchemes": {"default": "linear"},
        "snGradSchemes": {"default": correction},
        "wallDist": {"method": "meshWave"},
    } | _geometry(problem, release)


class _Coupling(NamedTuple):
    """Whether SIMPLEC, the relaxation of each kind of equation, and loops in a time step."""

    consistent: bool
    pressure: float
    momentum: float
    turbulence: float
    loops: int = 1


# From boldest to safest. A run starts at its method's level and steps down when it diverges.
_STEADY = (
    _Coupling(True, 0.7, 0.92, 0.9),
    _Coupling(False, 0.3, 0.7, 0.7),
    _Coupling(False, 0.2, 0.5, 0.5),
    _Coupling(False, 0.15, 0.3, 0.3),
)
# Relaxation makes the rotor's velocities lag behind its turning, so few loops need little of it.
_SLIDING = (
    _Coupling(True, 1.0, 0.98, 1.0, loops=2),
    _Coupling(True, 1.0, 0.9, 0.9, loops=4),
    _Coupling(True, 0.8, 0.8, 0.7, loops=8),
)


def substeps(problem: Problem) -> int:
    """The solver's own time steps in each of the run's. They double after each divergence."""
    return 2**problem.controls.fallback_level if problem.stage == "sliding" else 1


def _coupling(problem: Problem) -> _Coupling:
    level, is_recipe = problem.controls.fallback_level, problem.controls.method == "reference"
    if problem.stage == "sliding":  # the first retry only shortens the step, and limits gradients
        return _SLIDING[max(level - 1, 0) + is_recipe]
    return _STEADY[level + is_recipe]


def fv_options(problem: Problem, release: int) -> dict[str, Any]:
    keyword = "sources" if release >= 2206 else "injectionRateSuSp"
    return _added_inertia(problem, keyword) | _leaking_momentum(problem, keyword)


def _leaking_momentum(problem: Problem, keyword: str) -> dict[str, Any]:
    """The leak leaves with the velocity of the cells beside the ring walls."""
    if not problem.leakage:
        return {}
    sink = {
        "type": "vectorSemiImplicitSource",
        "selectionMode": "cellZone",
        "cellZone": "ring",
        "volumeMode": "absolute",
        keyword: {"U": f"((0 0 0) {-float(problem.ring_leakage)!r})"},
    }
    return {"leak": sink}


def _added_inertia(problem: Problem, keyword: str) -> dict[str, Any]:
    """Inertia for the frozen rotor's iterations: a force of -2 omega (U - the last iteration's U).

    The Coriolis force is explicit, so slow water in the rotor swings unless its pseudo time step is
    shorter than 1 / omega. No one option gives that. A porous drag -omega U is discretised as three
    times itself implicitly, less twice itself explicitly, and a source +omega U cancels the rest.
    """
    controls, rate = problem.controls, float(problem.speed)
    is_recipe = controls.method == "reference" and not controls.fallback_level
    if problem.stage == "sliding" or is_recipe or not rate:
        return {}
    rotor = {"selectionMode": "cellZone", "cellZone": "rotor"}
    axes = {"origin": [0.0, 0.0, 0.0], "e1": [1.0, 0.0, 0.0], "e2": [0.0, 1.0, 0.0]}
    drag = {"type": "fixedCoeff", "alpha": [rate] * 3, "beta": [0.0] * 3, "rhoRef": 1.0}
    source = {"volumeMode": "specific", keyword: {"U": f"((0 0 0) {rate!r})"}}
    return {
        "drag": {
            "type": "explicitPorositySource",
            "explicitPorositySourceCoeffs": rotor | drag | {"coordinateSystem": axes},
        },
        "push": {"type": "vectorSemiImplicitSource"} | rotor | source,
    }


def _pressure_reduction(problem: Problem) -> float:
    """The share of its residual that the pressure is solved to.

    A time step has a second loop to finish the job. What the two leave grows with the mesh, until
    it raises head and torque by more than the levels of a mesh study differ.
    """
    controls = problem.controls
    if controls.fallback_level:
        return 0.01
    if problem.stage == "sliding":
        return 0.01 if controls.aim < 1 or len(problem.mesh.cells) > _FINE_CELLS else 0.1
    return 0.05 if _unlimited_gradients(problem) else 0.02


def fv_solution(problem: Problem) -> dict[str, Any]:
    coupling = _coupling(problem)
    # Multigrid alone meets its tolerance before the pressure level behind a narrow throat is right,
    # and the outflow then swings. Conjugate gradients find that level in as few cycles.
    cycle = {"preconditioner": "GAMG", "smoother": "GaussSeidel", "nVcycles": 1}
    if problem.stage == "sliding" and _unlimited_gradients(problem):
        cycle |= {"mergeLevels": 2, "updateInterval": 12}  # fewer levels, built less often
    pressure = {"solver": "PCG", "preconditioner": cycle, "tolerance": 1e-8, "maxIter": 50}
    smooth = {"solver": "smoothSolver", "smoother": "symGaussSeidel", "tolerance": 1e-9}
    reduction = 0.02 if coupling.loops == 2 else 0.1
    algorithm = {"consistent": coupling.consistent, "nNonOrthogonalCorrectors": 0}
    loops = {"nOuterCorrectors": coupling.loops, "nCorrectors": 1, "correctPhi": False}
    return {
        "solvers": {
            '"p.*"': pressure | {"relTol": _pressure_reduction(problem)},
            '"(U|k|epsilon|omega).*"': smooth | {"relTol": reduction, "maxIter": 20},
        },
        "cache": {"grad(U)": ""},
        "SIMPLE": algorithm,
        "PIMPLE": algorithm | loops,
        "relaxationFactors": {
            "fields": {'"p.*"': coupling.pressure},
            "equations": {
                '"U.*"': coupling.momentum,
                '"(k|epsilon|omega).*"': coupling.turbulence,
            },
        },
    }


def in_words(problem: Problem) -> str:
    coupling, limited = _coupling(problem), "" if _unlimited_gradients(problem) else "limited "
    said = [
        f"{'SIMPLEC' if coupling.consistent else 'SIMPLE'} coupling, with relaxation factors of "
        f"{coupling.pressure:g} for pressure and {coupling.momentum:g} for momentum",
        f"{limited}second-order upwind convection of momentum, and first-order of turbulence",
    ]
    if problem.stage == "sliding":
        said.append(f"second-order backward time steps of {coupling.loops} outer loops")
    if (reduction := _pressure_reduction(problem)) < 0.02:
        said.append(f"pressure solved to {reduction:g} of its residual")
    if substeps(problem) > 1:
        said.append(f"each step split in {substeps(problem)}, after a divergence")
    return "; ".join(said)
