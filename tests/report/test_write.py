import csv
import re
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from made_up import FIT, REFERENCE_DIMENSIONS, calibrated, outcome, result, with_files
from matplotlib.figure import Figure
from PIL import Image

from patflow.errors import InputError, JobError
from patflow.plan.records import MeshRecord
from patflow.report import write, write_report
from patflow.report.plots import views

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::FutureWarning")

NASTY = "=cmd|<script>alert('$\\frac{')</script> é"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data.replace("\u00a0", " ") + " "


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built but not drawn, which is most of their cost. Yields them."""
    figures = []

    def savefig(figure, path, **_):
        figures.append(figure)
        path.write_bytes(b"")

    monkeypatch.setattr(Figure, "savefig", savefig)
    monkeypatch.setattr(Figure, "get_layout_engine", lambda _: None)
    return figures


def legends(figures):
    return {text.get_text() for f in figures for legend in f.legends for text in legend.get_texts()}


def test_a_report_opens_offline_with_real_figures_and_pictures(tmp_path):
    (tmp_path / "style").mkdir()
    (tmp_path / "style" / "plots.mplstyle").write_text("savefig.dpi: 50", encoding="utf-16")
    (tmp_path / "style" / "report.css").write_text("h1 > a { color: teal }", encoding="utf-8-sig")
    runs = [result(phi) for phi in (0.12, 0.18, 0.3)] + [result(0.18, stage="sliding")]
    made = with_files(outcome(runs, tmp_path, experiment=FIT, losses={"drive": 0.9}))
    write_report(made, tmp_path / "style")

    page = Page(tmp_path)
    assert "h1 > a { color: teal }" in page.text
    assert "could not be" not in page.text
    assert "Error against the published fit to measurements" in page.text
    for link in page.links:
        assert link.startswith(("#", "data:image/png")) or (tmp_path / link).is_file()
    names = {path.stem for path in (tmp_path / "figures").glob("*.png")}
    assert names >= {
        "curves_turbine",
        "numbers_turbine",
        "convergence",
        "geometry",
        "mesh",
        "flow_turbine",
        "flow_range",
    }
    for name in names:
        assert (tmp_path / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(tmp_path / "figures" / f"{name}.png") as image:
            assert image.width == 360
            colourful = np.ptp(np.asarray(image.convert("RGB")), axis=2) > 40
        assert colourful.mean() > (0.1 if name in ("geometry", "flow_turbine") else 0.001), name


def test_a_full_study_tells_everything_and_a_smaller_one_leaves_nothing_stale(tmp_path, undrawn):
    duties = [(phi, rpm) for phi in (0.04, 0.12, 0.18, 0.5) for rpm in (1200, 2400)]
    runs = [result(*duty, status="scaled" if duty[1] == 2400 else "converged") for duty in duties]
    runs += [result(*duty, solver="fluent", head=1.02) for duty in duties]
    runs += [result(0.3, 1200, status="unconverged", message="still drifting")]
    runs += [
        result(0.18, 1200, mesh=name, head=k) for name, k in (("medium", 1.03), ("high", 1.02))
    ]
    variants = {"volute.throat_area*0.8": 1.25, "position*0.5": 1.04, "similarity_check": 1.003}
    side = [result(0.18, 1200, variant=name, head=k) for name, k in variants.items()]
    blind = [result(*duty, head=0.8) for duty in duties]
    keys = {"experiment": FIT, "losses": {"drive": 0.9}} | calibrated()
    write_report(outcome(runs, tmp_path, side=side, blind=blind, **keys))

    text = Page(tmp_path).text
    for expected in (
        "1 did not converge",
        "still drifting",
        "Best efficiency, blind",
        "most worth measuring is volute.throat_area",
        "Oscillatory: ",
        "Fluent less OpenFOAM",
        "calibration point",
        "Similarity check",
        "Each model's error",
    ):
        assert expected in text
    assert not re.search(r"\b(nan|None|inf)\b", text)
    assert {"unconverged", "scaled", "published fit to measurements"} <= legends(undrawn)
    assert {"Fluent, low mesh, frozen rotor", "OpenFOAM, low mesh, frozen rotor"} <= legends(
        undrawn
    )
    assert len(pd.read_csv(tmp_path / "performance_blind.csv")) == len(blind)

    (tmp_path / "figures" / "mine.png").write_bytes(b"")
    write_report(outcome([result(0.12, mode="pump")], tmp_path))
    assert {path.name for path in tmp_path.glob("*.csv")} == {
        "performance.csv",
        "uncertainty.csv",
        "best_point.csv",
        "suter.csv",
    }
    assert {path.stem for path in (tmp_path / "figures").glob("*.png")} == {
        "mine",
        "curves_pump",
        "numbers_pump",
    }
    assert "do not bracket" in Page(tmp_path).text


def test_text_and_figures_give_the_values_of_the_tables(tmp_path, undrawn):
    """Two stages and two meshes differ by 10 %, so a figure from the wrong one would show."""
    phis = (0.04, 0.08, 0.12, 0.18, 0.3)
    runs = [result(phi, head=1.1, torque=0.9) for phi in phis]
    runs += [result(phi, stage="sliding") for phi in phis]
    runs += [result(0.18, stage="sliding", mesh="medium", head=0.9)]
    write_report(outcome(runs, tmp_path, experiment=FIT, losses={"drive": 0.9}))
    text, rows = Page(tmp_path).text, pd.read_csv(tmp_path / "performance.csv")
    best = pd.read_csv(tmp_path / "best_point.csv").iloc[0]

    def figures(pattern):
        found = [float(each) for each in re.findall(pattern, text)]
        assert found, pattern
        return found

    for pattern, value in [  # a name that follows a number is in the list of each point's errors
        (r"it reaches (\d+) rpm", best["runaway_rpm"]),
        (r"Total head\s+([\d.]+) m", best["head_m"]),
        (r"(?i)[^\d\s]\s+electrical power\s+([\d.]+) kW", best["power_W"] / 1e3),
        (r"(?i)[^\d\s]\s+overall efficiency\s+([\d.]+) %", 100 * best["efficiency"]),
        (r"(?:near|Power balance as a turbine at 1500 rpm,) ([\d.]+) l/s", 1e3 * best["flow_m3_s"]),
    ]:
        assert figures(pattern) == pytest.approx([value] * len(figures(pattern)), rel=0.005)
    columns = {"Total head H (m)": ("head_m", 1), "Head coefficient ψ": ("psi", 1)}
    columns |= {"Electrical power P (kW)": ("power_W", 1e-3), "Power coefficient π": ("pi", 1)}
    marked = [
        (columns[axes.get_ylabel()], line)
        for figure in undrawn
        for axes in figure.axes
        for line in axes.lines
        if axes.get_ylabel() in columns and line.get_marker() in ("o", "s")
    ]
    assert len({column for column, _ in marked}) == len(columns)
    for (column, scale), line in marked:
        own = (
            rows[rows["stage"] == "mrf"]
            if line.get_marker() == "s"
            else rows.query("stage != 'mrf'")
        )
        assert (
            np.isclose(line.get_ydata()[:, None], scale * own[column].to_numpy()).any(axis=1).all()
        )


@pytest.mark.parametrize("reference_dimensions", [REFERENCE_DIMENSIONS, None])
def test_when_all_fails_the_causes_and_logs_are_named_and_stay_text(tmp_path, reference_dimensions):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b" / "solver.log").write_text("")
    run = result(0.2, status="failed", message=NASTY).model_copy(update={"folder": "a b"})
    made = outcome(
        [run],
        tmp_path,
        reference_dimensions=reference_dimensions,
        experiment=FIT,
        machine={"name": NASTY},
    )
    write_report(replace(made, meshes={"low": MeshRecord(failure="a blade touches")}))
    page = Page(tmp_path)
    assert page.tags.count("script") == 1  # the page's own
    assert page.text.count(NASTY) == 3
    assert "a blade touches" in page.text
    assert "a%20b/solver.log" in page.links
    with (tmp_path / "performance.csv").open(encoding="utf-8") as stream:
        (row,) = csv.DictReader(stream)
    assert (row["status"], row["head_m"], row["note"]) == ("failed", "", f"'{NASTY}")


def test_a_cad_machine_with_no_datasheet_against_static_heads(tmp_path, undrawn):
    table = "speed [rpm],flow [l/s],head [m]\n1500,0,13\n1500,16,10\n1500,60,2\n"
    (tmp_path / "rig.csv").write_text(table)
    made = outcome(
        [result(phi, mode="pump") for phi in (0.06, 0.1, 0.15)],
        tmp_path,
        reference_dimensions=REFERENCE_DIMENSIONS.model_copy(
            update={"dimensions": (), "side_chambers": True}
        ),
        machine={"datasheet": None, "cad": {"file": "pump.step"}},
        experiment={
            "file": str(tmp_path / "rig.csv"),
            "head": "static",
            "uncertainty": {"head": "2 %"},
        },
    )
    write_report(made)
    text = Page(tmp_path).text
    assert "2 points: outside the solved range" in text
    assert "disc friction is not added again" in text
    assert "measured" in legends(undrawn)
    assert pd.read_csv(tmp_path / "scores.csv")["quantity"].tolist() == ["static_head_m"]


def test_thousands_of_points_give_a_page_of_bounded_size(tmp_path, undrawn):
    duties = [(phi, rpm) for phi in np.geomspace(0.08, 0.6, 40) for rpm in range(600, 3100, 50)]
    write_report(outcome([result(*duty) for duty in duties], tmp_path, experiment=FIT))
    assert len(pd.read_csv(tmp_path / "performance.csv")) == 2000
    assert (tmp_path / "report.html").stat().st_size < 400_000
    text = Page(tmp_path).text
    assert "8 of the 50 speeds" in text
    assert "losses: drive" in text


def test_a_renderer_that_crashes_or_a_cut_history_costs_only_its_picture(
    tmp_path, undrawn, monkeypatch
):
    monkeypatch.setattr(views, "RENDER", [sys.executable, "-c", "import os; os._exit(139)"])
    made = with_files(outcome([result(0.2)], tmp_path))
    (tmp_path / "run 0" / "history.csv").write_text("step,time_s\n1,0,3\n2,")
    write_report(made)
    assert "patflow setup" in Page(tmp_path).text
    assert (tmp_path / "figures" / "curves_turbine.png").exists()


def test_a_faulty_section_or_template_is_an_error_that_loses_no_table(tmp_path, monkeypatch):
    def faulty(analysis, canvas):
        yield 1 / 0

    made = outcome([result(0.2)], tmp_path)
    monkeypatch.setattr(write, "SECTIONS", [("Faulty", faulty), write.SECTIONS[0]])
    with pytest.raises(JobError, match="ZeroDivisionError"):
        write_report(made)
    assert "1 converged" in Page(tmp_path).text
    first = (tmp_path / "performance.csv").read_bytes()
    (tmp_path / "report.html.j2").write_text("\n{% for %}")
    with pytest.raises(InputError, match=r"report\.html\.j2, line 2"):
        write_report(made, tmp_path)
    assert (tmp_path / "performance.csv").read_bytes() == first


@pytest.mark.parametrize(
    ("walls", "said"),
    [
        ({}, "The walls are smooth"),
        ({"roughness": "0.1 mm", "roughness_source": NASTY}, f"roughness of 0.1 mm ({NASTY})"),
    ],
)
def test_the_walls_are_described(tmp_path, undrawn, walls, said):
    write_report(outcome([result(0.18)], tmp_path, machine=walls))
    assert said in Page(tmp_path).text
