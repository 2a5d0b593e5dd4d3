"""`patflow calibrate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from patflow.cli.options import ClusterOption, CoresOption, OutOption, ProfileOption, StudyArgument
from patflow.errors import InputError

if TYPE_CHECKING:
    from patflow.pipeline.run import Run
    from patflow.search.calibration import Measured
    from patflow.search.protocol import Search

Measurement = Annotated[
    str | None, typer.Option(help="With a unit: a turbine point to use, not the experiment's best.")
]


def calibrate(
    study: StudyArgument,
    out: OutOption = None,
    dimension: Annotated[
        str | None,
        typer.Option(help="The one to fit, or roughness. The casing's throat_area unless given."),
    ] = None,
    speed: Measurement = None,
    flow: Measurement = None,
    head: Measurement = None,
    cores: CoresOption = None,
    profile: ProfileOption = "local",
    cluster: ClusterOption = None,
) -> None:
    """Fit one dimension to one measured head, or roughness to the datasheet's efficiency."""
    from patflow.inference.unknowns import ROUGHNESS
    from patflow.pipeline.opening import claim, open_study
    from patflow.pipeline.run import Run
    from patflow.plan.expand import expand
    from patflow.search import calibration, roughness
    from patflow.search.matching import Matching

    folder = open_study(study, out)
    plan = expand(folder.plan.asked)
    asked = Run(study, folder.path / "calibration", cores, profile, cluster, ["searches"])
    dimension = dimension or f"{plan.study.machine.casing}.throat_area"
    if dimension == ROUGHNESS:
        if speed or flow or head:
            raise InputError(
                "roughness is fitted to the datasheet: give no --speed, --flow or --head"
            )
        efficiency = roughness.datasheet_efficiency(plan)
        print(f"Fitting roughness to the datasheet's efficiency of {efficiency:.4g}")
        fitted = _fitted(asked, roughness.Roughness(efficiency=efficiency))
        claim(folder, study)
        machine, ready = roughness.write_rough(study, folder.path, fitted)
        print(f"Wrote {machine}\nNext:")
    else:
        blind, unit = calibration.blind_value(plan, dimension)
        point = _given_point(speed, flow, head) or calibration.measured_best_point(plan)
        if Matching.needed(plan.study):
            print(
                "This starts from the sizing rules. To start from the matched machine, run the "
                "study, and then name its machine-matched.yaml as the machine."
            )
        print(f"Fitting {dimension} to {point.head:.4g} m at {point.flow * 1e3:.4g} l/s")
        search = calibration.Calibration(key=dimension, blind=blind, unit=unit, point=point)
        fitted = _fitted(asked, search)
        claim(folder, study)
        machine, ready = calibration.write_calibrated(
            study, folder.path, dimension, fitted, blind, point, plan.study.machine.has_branches
        )
        print(f"Wrote {machine}\nNext, for blind and calibrated results side by side:")
    print(f"  patflow run {ready} --out {folder.path}")


def _given_point(speed: str | None, flow: str | None, head: str | None) -> "Measured | None":
    from patflow.search.calibration import Measured
    from patflow.study.units import parse

    if not (speed or flow or head):
        return None
    if not (speed and flow and head):
        raise InputError("give all of --speed, --flow and --head, or none of them")
    given = (speed, "rad/s", "1500 rpm"), (flow, "m3/s", "30 l/s"), (head, "m", "19 m")
    try:
        omega, rate, metres = (parse(*each) for each in given)
    except ValueError as error:
        raise InputError(str(error)) from None
    if min(omega, rate, metres) <= 0:
        raise InputError("--speed, --flow and --head must be positive")
    return Measured("turbine", omega, rate, metres, "given on the command line")


def _fitted(asked: "Run", search: "Search") -> str:
    """Run the trials and print progress. Returns the best value, with its unit."""
    from patflow.cli.run import with_progress

    asked.task = search.as_task(alone=True)
    return str(with_progress(asked).plan.findings[search.name]["value"])
