from dataclasses import replace

import pytest
from made_up import outcome, result

from patflow.report.sections.loads import mesh_errors
from patflow.report.structural_results import StructuralResults
from patflow.report.words import Words
from patflow.structure.findings import Findings, Loads
from patflow.validation.analysis import Analysis


def test_a_force_has_the_error_of_its_mesh_study_and_none_elsewhere(tmp_path):
    """With two levels it is three times the change, over r² − 1."""
    runs = [result(0.2, mesh="low"), result(0.2, mesh="medium"), result(0.3, mesh="low")]
    made = replace(outcome(runs, structure={"material": "bronze"}), folder=tmp_path)
    analysis = Analysis(made, None)
    loads = [Loads(**dict.fromkeys(Loads.model_fields, force)) for force in (110.0, 100.0, 90.0)]
    block = analysis.outcome.study.structure
    found = StructuralResults(analysis, block, Findings(name="", loads=loads))
    ratio = found.mesh_study["ratio"].dropna().iloc[0]
    finest = 3 * 10 / (ratio**2 - 1)
    assert list(found.loads["u_radial_force_N"]) == pytest.approx(
        [finest + 10, finest, float("nan")], nan_ok=True
    )
    _, table = mesh_errors(found, Words(analysis))
    assert [row[1] for row in table.rows] == ["radial force (N)", "axial thrust (N)"]
