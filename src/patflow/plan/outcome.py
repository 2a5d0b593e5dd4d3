"""Everything that a run has found, as post-processing and the report receive it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from patflow.domain.design import Design, ReferenceDimensions
from patflow.plan.records import MeshRecord, PointResult
from patflow.study.study import Study


@dataclass(frozen=True)
class Outcome:
    study: Study
    folder: Path
    reference_dimensions: ReferenceDimensions | None
    """None only if no mesh of a CAD machine could be built."""
    meshes: dict[str, MeshRecord]
    mesh_files: dict[str, Path]
    """`mesh.npz` of each level that was built."""
    results: tuple[PointResult, ...]
    """One for each point that the study asks for, failed ones included."""
    side_results: tuple[PointResult, ...] = ()
    """Runs made to start, scale or bound the others, told apart by `point.variant`."""
    blind_results: tuple[PointResult, ...] = ()
    """For a calibrated machine: `results` again, with the fitted dimension left to the rules."""
    findings: dict[str, Any] = field(default_factory=dict)
    """What each search that ran before the matrix concluded, by its name."""
    plan_key: str = ""
    """Names the plan that the results belong to. Each table and page is recorded under it."""
    design: Design | None = None
    """None for a CAD machine."""

    @property
    def sweep(self) -> list[PointResult]:
        """The runs that any of `results` are scaled from."""
        return [run for run in self.side_results if run.point.variant == "similarity"]

    @property
    def with_sources(self) -> list[PointResult]:
        return [*self.results, *self.sweep]

    @property
    def mixed_releases(self) -> list[str]:
        """The solvers' releases behind the results, if any one solver has more than one."""
        runs = (*self.results, *self.side_results, *self.blind_results)
        used = {(run.point.solver, run.solver_version) for run in runs if run.solver_version}
        is_mixed = len(used) > len({solver for solver, _ in used})
        return sorted(release for _, release in used) if is_mixed else []
