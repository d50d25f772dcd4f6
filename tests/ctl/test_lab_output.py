import pytest

from smartwatchd.lab import page
from smartwatchd.lab.evaluate.page import calibration_chart
from tests.support.recordings import life, write_csv

CLEAN, BAD = (0, 0, 0), (900, 90, 900)


@pytest.fixture
def few_drives(tmp_path):
    rows = [row for number in range(3) for row in life(f"WELL{number}", [CLEAN] * 395)]
    rows += life("FAILED", [CLEAN] * 40 + [BAD] * 5, failed=True)
    return str(write_csv(tmp_path / "few.csv", rows))


def legend_of(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_three_drive_years_give_no_interval_that_claims_certainty(bench, few_drives):
    row = next(
        line for line in bench.ctl("evaluate", few_drives).splitlines() if "critical" in line
    )
    assert " ".join(row.split()) == (
        "critical 100.0%? [2.5, 100.0] 0.00? [0.00, 123.05] 0.00%? [0.00, 70.76] 100%?"
    )


def test_the_plots_name_each_rule_beside_the_curves(bench, few_drives, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(page, "picture", lambda figure, _: figures.append(figure) or "")
    bench.ctl("evaluate", few_drives, "--report", str(tmp_path / "report.html"))
    for rule in ("watch or worse", "warning or worse", "critical", "smartd", "Scrutiny"):
        assert f"{rule} (no false alarm seen)" in legend_of(figures[0])
    for figure in figures:
        figure.draw_without_rendering()
        axes = figure.axes[0]
        assert axes.bbox.x1 <= axes.get_legend().get_window_extent().x0
        assert axes.get_legend().get_window_extent().x1 <= figure.bbox.x1


def test_a_band_of_risk_in_which_nothing_failed_is_plotted():
    bands = [{"predicted": 0.01, "observed": 0.02}, {"predicted": 0.4, "observed": 0.0}]
    mark = calibration_chart(bands).axes[0].lines[-1]
    assert (mark.get_label(), list(mark.get_xdata())) == ("none failed", [0.4])
