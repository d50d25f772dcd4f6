"""`compare`, on simulated drives: they test its workings, and say nothing about accuracy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from smartwatchd.detect.model import shipped_model
from smartwatchd.detect.recurrent import majority
from smartwatchd.detect.series import Series
from smartwatchd.lab.contest import learners, report
from smartwatchd.lab.contest.distinct import distinct
from smartwatchd.lab.contest.entrants import ENTRANTS, RISK, Said, Training
from smartwatchd.lab.contest.markov import MarkovPair, log_likelihood, windows
from smartwatchd.lab.contest.run import Rules, compare
from smartwatchd.lab.contest.scoring import alert_level_gain, measure
from smartwatchd.lab.contest.selection import trend, with_features, z_score
from smartwatchd.lab.contest.trials import main_trial, practical_trials
from smartwatchd.lab.contest.voting import VOTER_COUNTS, voted
from smartwatchd.lab.data.dataset import Data
from tests.support.commands import ctl
from tests.support.recordings import simulated_fleet, write_csv


@pytest.fixture(scope="module")
def standings(fleet_file):
    return compare(Data([str(fleet_file)]), Rules(network_steps=40))


def test_every_entrant_finds_the_decaying_drives_and_none_the_silent_ones(standings, fleet):
    test = main_trial(fleet, 0).tests["all"] & fleet.failed
    decaying = np.mean([int(serial[1:]) % 4 > 0 for serial in fleet.serials[test]])
    assert set(ENTRANTS) - set(standings.voting) == {"two-step", "rank-sum"}
    for name in standings.voting:
        assert 0.7 * decaying <= standings.rankings[name]["mean"]["value"] <= decaying + 1e-9, name
    assert list(standings.voting[RISK]) == list(VOTER_COUNTS)


def test_parts_of_the_shipped_model_do_not_compete(standings):
    notes = "\n".join(standings.notes)
    assert "No two-step in the main trial: too little data to refit" in notes
    assert "The alert level is not tested" in notes


def test_the_trials_are_tabulated_and_plotted(standings, tmp_path):
    across = ["A to B", "B to A", "mix to A", "mix to B", "mix to mix"]
    assert list(standings.trials)[-6:] == ["50%", *across]
    caught = {title: of[RISK].figures["caught"] for title, of in standings.trials.items()}
    # Every silent failure is of one model.
    assert sorted([caught["A to B"], caught["B to A"]]) == pytest.approx([0.5, 1], abs=0.05)
    assert all(len(row) == len(t.headers) for t in report.tables(standings) for row in t.rows)
    report.save_plot(standings, tmp_path / "contest.svg")
    assert "modified network" in (tmp_path / "contest.svg").read_text()


def test_features_that_tell_nothing_are_not_chosen(standings):
    chosen = {row[0]: row[-1] for row in report.tables(standings)[0].rows}
    assert chosen["pending, 7-day rise"] == chosen["reallocated"] == "yes"
    assert chosen["command_timeouts"] == chosen["smart_194_raw"] == "no"


def test_only_an_interval_above_zero_is_a_win(standings):
    gains = {"close": {"gain": {"low": -0.01}}, "clear": {"gain": {"low": 0.01}}}
    assert report.conclusion(replace(standings, rankings=gains)).endswith("noise: clear.")


def test_no_test_drive_trains_or_tunes_in_any_trial(fleet):
    main = main_trial(fleet, 0)
    shares = [part.mean() for part in (main.training, main.validation, main.tests["all"])]
    assert shares == pytest.approx([0.7, 0.15, 0.15], abs=0.04)
    trials = practical_trials(fleet, main, 0)
    for trial in (main, *trials):
        for test in trial.tests.values():
            assert np.sum([trial.training, trial.validation, test], axis=0).max() == 1
    sizes = [trial.training.sum() / main.training.sum() for trial in trials[:3]]
    assert sizes == pytest.approx([0.1, 0.25, 0.5], abs=0.06)


def test_the_threshold_comes_from_the_validation_drives(fleet):
    said = Said(fleet.in_time * 2.0 + 1)
    assert measure(fleet, said, fleet, said, 1).figures["caught"] == 1
    assert measure(fleet, Said(said.score + 5), fleet, said, 1).figures["caught"] == 0


def test_health_levels_that_knew_the_future_would_help_and_silent_ones_not(fleet):
    def gain(speed):
        found = alert_level_gain(shipped_model(), lambda _: Said(speed, speed), fleet, fleet)
        return found["or the health levels' alarm"]["gain"]

    assert gain(fleet.in_time * 1.0)["value"] == pytest.approx(0.25)
    assert gain(fleet.in_time * 0.0) == {"value": 0, "low": 0, "high": 0}


@pytest.mark.parametrize("voters", VOTER_COUNTS)
def test_the_voted_score_is_the_daemons_majority_at_every_limit(voters):
    random = np.random.default_rng(voters)
    step = random.choice([1] * 30 + [2, 5, 40], (6, 80)).cumsum(axis=1).ravel()
    series = Series(np.repeat(np.arange(6), 80), step, {})
    score = np.where(random.random(480) < 0.05, np.nan, random.random(480))
    for limit in (0.1, 0.5, 0.7):
        expected = majority(series, score > limit, voters)
        np.testing.assert_array_equal(voted(series, score, voters) > limit, expected)


def test_distinct_rows_weigh_what_all_the_days_do(fleet):
    rows = np.random.default_rng(0).integers(3, size=(500, 3), dtype=np.uint8)
    few, index = distinct(rows)
    assert len(few) == 27
    np.testing.assert_array_equal(few[index], rows)
    examples = Training(with_features(fleet)).examples
    assert examples.weight[~examples.failing].sum() == fleet.healthy.sum()
    assert examples.weight[examples.failing].sum() == 10 * fleet.in_time.sum()


def test_the_selection_tests_give_the_textbook_values():
    window = np.random.default_rng(0).random(30)
    kendall = stats.kendalltau(np.arange(30), window, method="asymptotic")
    assert 2 * stats.norm.sf(abs(trend(window[None])[0])) == pytest.approx(kendall.pvalue)
    assert trend(np.array([[1.0, 2, 3, 4], [5, 5, 5, 5]])) == pytest.approx([2.038, 0], abs=1e-3)
    assert z_score(np.array([4.0, 8]), np.array([0.0, 4])) == 2


def test_the_forward_pass_agrees_with_hmmlearn():
    symbols = np.random.default_rng(0).integers(3, size=200).cumsum() // 3 % 4
    series = Series(np.repeat([0, 1], 100), np.tile(np.arange(100), 2), {})
    model = MarkovPair.fit(series, symbols, series.drive == 0, series.drive == 1, 4, 6).failing
    ours = log_likelihood(model, windows(series, symbols, 6))
    for start, row in ((0, 0), (45, 50), (100, 102)):
        assert ours[row] == pytest.approx(model.score(symbols[start : row + 1, None]))


def test_the_bayesian_network_sees_a_dependency_that_naive_bayes_cannot():
    rows = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
    differ = rows[:, 0] != rows[:, 1]
    examples = learners.Examples(rows, differ, differ * 1.0, np.full(4, 100.0))
    assert ((learners.bayesian_network(examples)(rows) > 0) == differ).all()
    assert learners.naive_bayes(examples)(rows) == pytest.approx(0)


def test_compare_prints_the_table(fleet_file):
    printed = ctl("compare", fleet_file, "--no-trials").stdout
    assert all(name in printed for name in ENTRANTS)
    assert "Practical trials" not in printed
    assert printed.splitlines()[-1].startswith("Ahead of risk_30d by more than the noise")


def test_compare_refuses_before_long_work(tmp_path):
    few = write_csv(tmp_path / "few.csv", simulated_fleet(30, failures=2))
    assert "too little data for a contest" in ctl("compare", few, expect=3).stderr
    assert ".png" in ctl("compare", few, "--plot", tmp_path / "plot.txt", expect=3).stderr
