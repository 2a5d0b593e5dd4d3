"""The jobs that mesh the impeller's metal and check it, and when each is due."""

import zipfile
from collections.abc import Callable

from patflow.constants import RPM
from patflow.errors import InputError, JobError
from patflow.files import file_hash, short_hash
from patflow.plan.folder import ResultFolder
from patflow.plan.plan import Plan, jobs_behind
from patflow.structure.findings import FINDINGS, Check, Findings, Metal, Stress
from patflow.structure.problem import backend
from patflow.structure.solid import Solid
from patflow.study.structure import StressSolver

# Raise it when a change to the code alters results, so that stored ones are not mixed with new.
REVISION = 1
_NO_SOLVER = "stress was not solved, because CalculiX is not installed"


def metal_name(plan: Plan) -> str:
    block = plan.study.structure
    assert block
    geometry = plan.design.stated() if plan.design else plan.cad_hash
    files = [file_hash(path) for path in block.files()]
    return f"impeller-{short_hash(REVISION, geometry, files, block.refinement)}"


def findings_name(plan: Plan) -> str:
    study = plan.study
    given = study.model_dump(
        mode="json", include={"structure", "losses", "fluid"}, exclude={"structure": {"impeller"}}
    )
    sheet = study.machine.datasheet and study.machine.datasheet.model_dump()
    rows = [(row.point.solver, row.point.label) for row in plan.rows]
    if study.machine.readings:  # they move the runaway
        given["readings"] = [each.model_dump() for each in study.machine.readings]
    return f"findings-{short_hash(metal_name(plan), given, sheet, rows, sorted(plan.points))}"


def metal_file(plan: Plan) -> str:
    return f"structure/{metal_name(plan)}/impeller.json"


def check_inputs(plan: Plan, say: Callable[[str], object] = print) -> dict[str, str]:
    """Refuse what is known to fail. Returns the stress solver's version, by its name."""
    if (block := plan.study.structure) is None:
        return {}
    if block.impeller:
        from patflow.domain.cad.formats import family

        if (cad := plan.study.machine.cad) is None:
            raise InputError("structure.impeller: only for a machine from CAD; leave it out")
        if family(cad.model_copy(update={"file": block.files()})) == "mesh":
            raise InputError(f"structure.impeller: {block.impeller} is not STEP, IGES, BREP or STL")
    jobs = [job for job in jobs_behind(plan.rows).values() if job.point.has_flow_coefficient]
    for duty in block.points:
        flows = [job.flow_coefficient * duty.speed for job in jobs if job.point.mode == duty.mode]
        if not flows or not 0.99995 * min(flows) <= duty.flow <= 1.00005 * max(flows):
            spanned = (
                f"{min(flows) * 1e3:.4g} to {max(flows) * 1e3:.4g} l/s" if flows else "nothing"
            )
            raise InputError(
                f"structure.points: {duty.flow * 1e3:.4g} l/s is outside the matrix, which as a "
                f"{duty.mode} at {duty.speed / RPM:.5g} rpm spans {spanned}; add it to the matrix"
            )
    try:
        return {block.solver: backend(block.solver).probe()}
    except InputError as error:
        if block.solver != "calculix":  # some systems have no package of it
            raise
        say(f"Note: {_NO_SOLVER}. Loads, runaway and cavitation are still reported. {error}")
        return {}


def _has_solver(name: StressSolver) -> bool:
    try:
        return name != "calculix" or bool(backend(name).probe())
    except InputError:
        return False


def _metal(folder: ResultFolder) -> Metal | None:
    path = folder.path / metal_file(folder.plan)
    record = Metal.read(path)
    is_lost = record and record.nodes and not zipfile.is_zipfile(path.with_suffix(".npz"))
    return None if is_lost else record


def has_metal(folder: ResultFolder) -> bool:
    record = _metal(folder)
    return record is not None and not record.failure


def outdated(folder: ResultFolder) -> list[str]:
    """The records of the `impeller` and `stress` jobs, where these must run again."""
    plan, found = folder.plan, Findings.read(folder.path / FINDINGS)
    if plan.study.structure is None:
        return []
    names = [] if has_metal(folder) else [metal_file(plan)]
    if found is None or found.name != findings_name(plan) or found.failures:
        return [*names, FINDINGS]
    jobs = jobs_behind(plan.rows).values()
    if any(folder.has_result(job) and not folder.has_fields(job) for job in jobs):
        return []  # they could not be found again, as in an archive
    is_whole = all(map(folder.has_result, jobs)) and all(
        (folder.path / check.folder / "stress.vtu").is_file()
        for check in found.checks
        if check.stress
    )
    return names if is_whole else [*names, FINDINGS]


def failures(folder: ResultFolder) -> list[str]:
    """A missing CalculiX was announced at the start, and is none."""
    found = Findings.read(folder.path / FINDINGS) if folder.plan.study.structure else None
    texts = found.failures if found else []
    return [f"structure: {text}" for text in texts if not text.endswith(_NO_SOLVER)]


def mesh_impeller(folder: ResultFolder) -> None:
    from patflow.structure.meshing import cad_solid, parametric_solid

    plan, block = folder.plan, folder.plan.study.structure
    path = folder.path / metal_file(plan)
    assert block
    if plan.design:
        solid: Solid | None = parametric_solid(plan.design, block.refinement)
    else:
        solid = cad_solid(plan.study.machine, block.impeller, block.refinement)
    record = Metal()
    if solid:
        solid.save(path.with_suffix(".npz"))
        record = Metal(nodes=len(solid.nodes), elements=len(solid.elements), volume=solid.volume)
    record.write(path)


def fail_impeller(folder: ResultFolder, cause: str) -> None:
    record = Metal(failure=f"the impeller could not be meshed: {cause}")
    record.write(folder.path / metal_file(folder.plan))


def check_structure(folder: ResultFolder, file: str = FINDINGS) -> None:
    """Loads at every row, and stress at the chosen ones. Stress that is stored is not redone."""
    from patflow.structure.cases import Cases
    from patflow.structure.check import case_name, solve_case
    from patflow.structure.rotor import Rotor
    from patflow.validation.analysis import Analysis

    (folder.path / file).unlink(missing_ok=True)
    outcome, home = folder.outcome(), (folder.path / metal_file(folder.plan)).parent
    block = outcome.study.structure
    assert block
    if not (cases := Cases(outcome)).series:
        raise JobError("no point was solved")
    rotor, runaway = Rotor(outcome), cases.runaway(Analysis(outcome, None).runaway)
    metal = _metal(folder) or Metal(
        failure=f"the impeller was not meshed; see logs/{home.name}.log"
    )
    solid = Solid.load(home / "impeller.npz") if metal.nodes else None

    def solved(check: Check) -> Check:
        found: dict[str, object] = {"loads": rotor.loads(check.case)}
        if solid:
            found["folder"] = own = f"structure/{case_name(check.case, rotor, block, home.name)}"
            place = folder.path / own
            try:
                stress = (place / "stress.vtu").is_file() and Stress.read(place / "stress.json")
                if not stress:
                    stress = solve_case(check.case, rotor, solid, block, place)
                    stress.write(place / "stress.json")
                found["stress"] = stress
            except (JobError, InputError) as error:
                found["failure"] = str(error) if _has_solver(block.solver) else _NO_SOLVER
        return check.model_copy(update=found)

    rows = map(cases.of_row, outcome.results)
    missed = sum(cases.asked(duty) is None for duty in block.points)
    Findings(
        name=findings_name(folder.plan),
        metal=metal,
        eye_side=rotor.eye_side,
        loads=tuple(rotor.loads(case) if case else None for case in rows),
        checks=tuple(map(solved, cases.checks(block.points, runaway))),
        runaway=runaway,
        failure=f"{missed} of structure.points lie outside the solved points" if missed else "",
    ).write(folder.path / file)


def fail_structure(folder: ResultFolder, cause: str, file: str = FINDINGS) -> None:
    Findings(name=findings_name(folder.plan), failure=cause).write(folder.path / file)
