"""methods.md: what was run, from the records of the runs. Citations are in Pandoc's form."""

from collections.abc import Iterator

from patflow.flow.tables import explained_runs
from patflow.plan import provenance
from patflow.report import words as say
from patflow.report.paper import model, runs
from patflow.report.paper.prose import as_text
from patflow.report.sections import common
from patflow.report.structural_results import StructuralResults
from patflow.structure.cavitation import AREA_SHARE
from patflow.validation.analysis import Analysis

_MESH_RULES = {
    "monotonic": "where they converge in good order, it is the grid convergence index",
    "not asymptotic": "where that order is implausible, it takes a bounded order and a safety "
    "factor of 3",
    "oscillatory": "where they oscillate, it is 1.5 times their range",
    "divergent": "where they diverge, it is three times their range, which is no bound",
    "two levels": "with two levels, it assumes second order and a safety factor of 3",
    "least squares": "where four or more converge in no good order, all are fitted [@eca2014]",
}
_FEM = {"calculix": "CalculiX [@dhondt2004]", "mapdl": "Ansys MAPDL"}


def _flow(analysis: Analysis) -> Iterator[str]:
    if explained_runs(analysis.outcome):
        yield (
            "The loss in each component is the balance of the mean fluxes of total pressure and "
            "the work of its turning walls. It was checked against the entropy production, by "
            "turbulent and viscous dissipation and by the walls' shear."
        )
    sizes = analysis.balance.reference_dimensions
    if sizes.tongue and any(key.stage == "sliding" for key in analysis.leading):
        yield "Pressure was recorded in one stationary cell just off the tongue."
    if probes := analysis.outcome.study.probes:
        places = (
            f"{as_text(name)} ({', '.join(f'{1e3 * length:g}' for length in place)})"
            for name, place in probes.items()
        )
        yield f"With the shaft as the z axis, the probes lie at {say.listed(places)}, in mm."


def _structure(analysis: Analysis) -> Iterator[str]:
    if not ((found := StructuralResults.of(analysis)) and found.findings.checks):
        return
    if any(check.stress for check in found.findings.checks):
        yield (
            f"The impeller's static stress, in {as_text(found.block.material.name)}, was solved by "
            f"{_FEM[found.block.solver]} on {found.findings.metal.elements:,} quadratic "
            "tetrahedra, under the CFD's pressure and shear and the centrifugal force."
        )
    yield (
        f"Cavitation is taken to begin when {say.percent(AREA_SHARE)} of the blades' area lies "
        "below the vapour pressure, in the single-phase flow. The Thoma number is as defined in "
        "[@pugliese2017]."
    )


def _validation(analysis: Analysis) -> Iterator[str]:
    if (reference := analysis.reference) and len(analysis.scores):
        how = (
            "It was read at each point within its range."
            if reference.fit
            else "The CFD was interpolated in the flow coefficient to each measured point."
        )
        yield (
            f"The results were compared with the {reference.label}: "
            f"{as_text(reference.source)}. {how} Errors are relative, but for efficiency a "
            "difference. Each was set against its validation uncertainty [@asme2009]."
        )


def _uncertainty(analysis: Analysis) -> Iterator[str]:
    yield "Uncertainties are at 95 %. The numerical ones add, and join the others in quadrature."
    kinds = set(analysis.mesh_study["convergence"])
    if rules := [rule for kind, rule in _MESH_RULES.items() if kind in kinds]:
        yield (
            "That of the mesh comes from the levels and their observed order [@celik2008]: "
            f"{'; '.join(rules)}."
        )
    budget = common.of_series(analysis.point_budget, analysis.leading)
    if missing := common.unmeasured_by_mode(budget):
        yield f"These parts were not measured, and take assumed values: {missing}."
    if own := next(iter(analysis.estimates.values()), None):
        yield (
            "The turbine's band comes from a Bayesian model with a discrepancy term "
            "[@kennedy2001], linearised by a one-dimensional model."
        )
        yield (
            f"The estimate was fitted to {say.count(len(own.readings), 'reading')} as a turbine."
            if own.readings
            else "No turbine reading was given, so the estimate is the CFD's own curve."
        )


def _software(analysis: Analysis) -> Iterator[str]:
    if record := provenance.record_in(analysis.outcome.folder):
        names = {"patflow": "", "snakemake": "", "gmsh": " [@geuzaine2009]", "python": ""}
        used = (f"{n} {record.versions[n]}{names[n]}" for n in names if n in record.versions)
        yield f"The study was run with {say.listed(used)}."


def methods_text(analysis: Analysis) -> str:
    parts = {
        "Machine and domain": model.domain,
        "Meshes": model.meshes,
        "Models and boundary conditions": model.equations,
        "Losses outside the CFD": model.losses,
        "Operating points": runs.points,
        "Discretisation": runs.schemes,
        "Stopping": runs.stopping,
        "Analysis of the flow": _flow,
        "Stress and cavitation": _structure,
        "Comparison with experiment": _validation,
        "Uncertainty": _uncertainty,
        "Software": _software,
    }
    paragraphs = {title: " ".join(write(analysis)) for title, write in parts.items()}
    body = "".join(f"\n## {title}\n\n{text}\n" for title, text in paragraphs.items() if text)
    return f"# Methods\n{body}"
