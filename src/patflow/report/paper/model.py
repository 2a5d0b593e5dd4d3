"""The parts of methods.md that say what was modelled."""

from collections import Counter
from collections.abc import Iterator

from patflow.performance.losses import chosen_drive
from patflow.plan.fidelity import is_corrected
from patflow.plan.leakage import is_solved_in
from patflow.report import words as say
from patflow.report.paper.prose import as_text, span
from patflow.report.paper.runs import solver_runs
from patflow.solvers.protocol import INLET_INTENSITY, INLET_VISCOSITY_RATIO
from patflow.validation.analysis import Analysis

_MODELS = {
    "k-epsilon": "the standard k-ε model with wall functions [@launder1974]",
    "k-omega-sst": "the k-ω SST model [@menter2003]",
}
_LOSSES = {
    "variable": "Leakage, disc friction and the loss in the bearings follow formulas credited to "
    "Gülich [@gulich2020], which change with speed and head.",
    "constant": "Constant volumetric and internal efficiencies multiply the impeller's power.",
    "none": "No loss was counted beyond those in the fluid domain.",
}


def domain(analysis: Analysis) -> Iterator[str]:
    machine, sizes = analysis.outcome.study.machine, analysis.balance.reference_dimensions
    yield (
        f"The machine, {as_text(machine.name)}, has an impeller of {1e3 * sizes.diameter:.4g} mm "
        f"with {sizes.blades} blades and an eye of {1e3 * sizes.eye_diameter:.4g} mm."
    )
    if machine.cad:
        yield "Its fluid domain was taken from CAD."
    else:
        origins = Counter(dimension.origin for dimension in sizes.dimensions)
        yield (
            f"Its fluid domain was built from {len(sizes.dimensions)} dimensions, with a "
            f"{sizes.casing}: {say.listed(f'{n} {origin}' for origin, n in origins.items())}. "
            "Estimates follow textbook sizing rules [@gulich2020]. The report's table of "
            "dimensions gives each value and its rule."
        )
    if (design := analysis.outcome.design) and design.casing == "volute":
        if design.suction_bore and not design.has_through_shaft:
            length, bore = (1e3 * each for each in design.suction_wall[1])
            yield f"A branch {length:.3g} mm long joins the eye to a bore of {bore:.3g} mm."
        yield f"It ends in straight pipes, {design.pipe_length:g} of their diameters long."
    if not sizes.side_chambers:
        yield "The chambers beside the impeller's discs are no part of it."
    if sizes.eyes > 1:
        yield "One half was solved, on the plane of symmetry between its two eyes."
    if machine.stages > 1:
        yield f"One of its {machine.stages} stages was solved, and its head and torque multiplied."
    if sizes.end_casings:
        yield "The end casings were not meshed, and their losses are textbook estimates."
    if machine.matched:
        yield (
            f"{len(machine.matched.moved)} unknown dimensions and losses were fitted to "
            f"{say.count(len(machine.matched.points), 'point')} of the maker's, as a pump. They "
            "are the most probable values under log-normal priors. The results as a pump are "
            f"therefore a fit, made with: {machine.matched.method}."
        )
    if machine.calibration:
        yield f"{as_text(machine.calibration.dimension)} was fitted to one measured head."


def meshes(analysis: Analysis) -> Iterator[str]:
    runs = solver_runs(analysis)
    for name, record in analysis.outcome.meshes.items():
        y_plus = [run.solution.y_plus[1] for run in runs if run.solution and run.point.mesh == name]
        if record.cells and y_plus:
            shape = max(record.shapes, key=record.shapes.__getitem__, default="cells")
            sizes = f" Its refinement is {record.refinement:g}" if record.refinement else ""
            if record.wall_height:
                sizes += f", and its wall cells are {1e3 * record.wall_height:.2g} mm high"
            yield (
                f"The {as_text(name)} mesh has {record.cells:,} cells, mostly {shape}, with a "
                f"non-orthogonality of at most {record.max_non_orthogonality:.0f}° and a median "
                f"y+ of {span(y_plus)}.{sizes}{'.' if sizes else ''}"
            )
    if any(map(is_corrected, analysis.table["mesh"])):
        yield (
            "The curve was solved on the draft mesh. Its difference from the finer mesh was "
            "measured where both were solved, and carried along the curve [@kennedy2000]."
        )


def equations(analysis: Analysis) -> Iterator[str]:
    study, fluid = analysis.outcome.study, analysis.outcome.study.fluid
    yield (
        "The incompressible Reynolds-averaged Navier-Stokes equations were solved for a density of "
        f"{fluid.density:g} kg/m³ and a viscosity of {1e3 * fluid.viscosity:g} mPa s, with "
        f"{say.listed(_MODELS[name] for name in study.turbulence)}."
    )
    sand = study.machine.roughness
    yield (
        f"The walls have an equivalent sand roughness of {1e3 * sand:.3g} mm, and the pipes none."
        if sand
        else "The walls are smooth."
    )
    if "k-omega-sst" in study.turbulence:
        is_spalding = "openfoam" in study.solver and not sand
        yield "SST has wall functions too" + ", in OpenFOAM by Spalding's law" * is_spalding + "."
    is_recycled = analysis.balance.reference_dimensions.casing == "diffuser"
    yield (
        f"The inlet has a uniform velocity, a turbulence intensity of {100 * INLET_INTENSITY:g} % "
        f"and an eddy viscosity ratio of {INLET_VISCOSITY_RATIO:g}"
        + (", except that OpenFOAM feeds the stage with its own outflow" if is_recycled else "")
        + ". The outlet has a fixed static pressure."
    )
    yield (
        "Head is the difference of the flux-weighted total pressures at the two ends, and torque "
        "is that of pressure and shear on the rotating walls."
    )


def losses(analysis: Analysis) -> Iterator[str]:
    study = analysis.outcome.study
    yield _LOSSES[analysis.model]
    if analysis.model != "none" and analysis.balance.seals and study.machine.datasheet:
        routes = {is_solved_in(study, key.solver, key.mesh) for key in analysis.leading}
        if True in routes:
            yield (
                "The CFD was given that leakage q, through the walls beside the blade tips. So "
                "that it counts once, as a loss, the reported torque is the solver's times "
                "Q/(Q − q) for a turbine, and times Q/(Q + q) for a pump."
            )
        if False in routes and analysis.model == "variable":
            yield "Where the CFD had no leakage, a one-dimensional model added its effect on head."
    if not (analysis.electrical and (drive := chosen_drive(study))):
        yield "Power is at the shaft."
        return
    if drive.efficiency is None:
        assert drive.rated_power
        yield (
            f"Power is electrical, through a model of an IE3 induction machine of "
            f"{drive.rated_power / 1e3:g} kW{' and its inverter' * drive.inverter}, whose loss "
            "changes with load and speed."
        )
    elif isinstance(drive.efficiency, tuple):
        yield "Power is electrical, through a given table of the drive's efficiency over load."
    else:
        yield f"Power is electrical, at a drive efficiency of {say.percent(drive.efficiency)}."
    if drive.source:
        yield f"Its source is {as_text(drive.source)}."
    yield "The error of the drive's efficiency is no part of the uncertainty."
