"""The recurrent network: training, the NumPy scorer, and the file between them."""

import json
from dataclasses import replace

import duckdb
import numpy as np
import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.features import FEATURE_ROWS
from smartwatchd.detect.recurrent import HEALTHY, INPUTS, load_network, raw_inputs
from smartwatchd.detect.series import Series
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.fit.network import Lives, fit_network, unroll
from smartwatchd.lab.outcomes import Peaks, healthy_years
from tests.support.commands import SHARED, ctl, needs_shared
from tests.support.recordings import COLUMNS, life, simulated_fleet, write_csv

DECAY = [(0, 0, 0)] * 40 + [(20 * day, day, 8 * day) for day in range(1, 21)]


def one_drive(reallocated, pending=None):
    days = len(reallocated)
    values = {"reallocated": reallocated, "pending": reallocated if pending is None else pending}
    columns = {name: np.array(column, float) for name, column in values.items()}
    return Series(np.zeros(days, int), np.arange(days), columns)


@pytest.fixture(scope="module")
def networks(fleet):
    lives = Lives.of([fleet.only(fleet.folds(2) == 0)])
    return {form: fit_network(lives, modified=form, steps=120) for form in (False, True)}


def test_jax_and_numpy_agree_over_whole_lives(fleet, networks):
    drives = fleet.only(fleet.failed)
    for network in (load_network(), *networks.values()):
        inputs, starts = network.inputs(drives.series), drives.series.starts
        age = np.arange(len(inputs)) - drives.series.first_row
        padded = np.zeros((age.max() + 1, len(starts), INPUTS))
        padded[age, drives.series.drive] = inputs
        log_output, moved = unroll(network.weights, padded)
        assert moved.max() == 1  # so the feedback took part
        by_jax = np.exp(log_output)[age, drives.series.drive]
        np.testing.assert_allclose(network.outputs(inputs, starts), by_jax, atol=1e-4)


def test_the_short_cut_for_quiet_drives_changes_nothing(fleet):
    network, series = load_network(), fleet.series
    long_way = network.health(network.outputs(network.inputs(series), series.starts))
    np.testing.assert_allclose(network.run(series).score, long_way.score, atol=1e-12)


@pytest.mark.parametrize("modified", [False, True])
def test_both_forms_learn_and_only_the_modified_one_feeds_back(fleet, networks, modified):
    network, unseen = networks[modified], fleet.only(fleet.folds(2) == 1)
    peaks = Peaks.of(unseen, network.run(unseen.series).score)
    decaying = np.array([int(serial[1:]) % 4 > 0 for serial in unseen.serials]) & unseen.failed
    assert (peaks.in_time[decaying] > peaks.healthy.max()).mean() > 0.9
    assert network.weights["hidden"][-HEALTHY - 2 : -1].any() == modified


def test_training_finds_nothing_when_the_labels_are_shuffled(tmp_path):
    """Were MR or MMR fed back by label, the network would tell these drives apart."""
    random, rows = np.random.default_rng(1), []
    for number in range(400):
        failed = bool(random.integers(2))
        rises = random.poisson(0.3, (31 if failed else 60, 3))
        rows += life(f"S{number}", rises.cumsum(axis=0).tolist(), failed=failed)
    batch = Data([str(write_csv(tmp_path / "noise.csv", rows))]).load()
    network = fit_network(Lives.of([batch.only(batch.folds(2) == 0)]), steps=120)
    unseen = batch.only(batch.folds(2) == 1)
    peaks = Peaks.of(unseen, network.run(unseen.series).score)
    ordered = peaks.in_time[peaks.failed, None] > peaks.healthy[~peaks.failed]
    assert 0.38 < ordered.mean() < 0.62


def test_replay_sees_neither_the_label_nor_the_future(tmp_path):
    rows = life("FAILS", DECAY, failed=True) + life("LIVES", DECAY) + life("CUT", DECAY[:50])
    out = tmp_path / "said.csv"
    ctl("replay", write_csv(tmp_path / "twins.csv", rows), "--with", "rnn", "--out", out)
    query = f"select serial_number, list((rnn_score, health_level) order by date) from '{out}'"
    said = dict(duckdb.sql(query + " group by 1").fetchall())
    np.testing.assert_allclose(said["FAILS"], said["LIVES"], atol=1e-12)
    np.testing.assert_allclose(said["FAILS"][:50], said["CUT"], atol=1e-12)
    assert [said["FAILS"][39][1], said["FAILS"][-1][1]] == [HEALTHY, 1]


def test_inputs_need_only_the_rows_that_the_daemon_keeps():
    random = np.random.default_rng(0)
    counts = random.poisson(1, (2, 200)).cumsum(axis=1) * random.choice([1, 1, 0, np.nan], (2, 200))
    series = one_drive(*counts)
    for end in range(FEATURE_ROWS, 200):
        recent = series.take(np.arange(end + 1 - FEATURE_ROWS, end + 1))
        np.testing.assert_array_equal(raw_inputs(recent)[-1], raw_inputs(series)[end])


@pytest.mark.parametrize(("reallocated", "pending"), [(0, 0), (8, 0)])
def test_a_sound_drive_stays_healthy_for_longer_than_any_training_life(reallocated, pending):
    days = 6 * 365
    health = load_network().run(one_drive([reallocated] * days, [pending] * days))
    assert (health.level == HEALTHY).all()


def test_the_level_is_the_shortest_horizon_that_passes_the_limit():
    outputs = np.array(
        [[0.3, 0, 0, 0, 0, 0.7], [0.1, 0.05, 0.1, 0, 0.2, 0.55], [0.03] * 5 + [0.85]]
    )
    health = replace(load_network(), limit=0.2).health(outputs)
    assert health.level.tolist() == [1, 3, 6]
    assert health.score == pytest.approx([0.3, 0.45, 0.15])


def test_thinned_drives_still_weigh_what_the_fleet_does(fleet):
    lives = Lives.of([fleet])
    assert len(lives.weight) < len(fleet.serials) / 2
    assert lives.batch.failed.sum() == 80
    assert lives.years == pytest.approx(healthy_years(fleet).sum(), rel=0.3)


def test_train_network_writes_a_file_that_loads(fleet_file, tmp_path):
    out = tmp_path / "network.json"
    assert (
        "plain network, from 80 failures"
        in ctl("train-network", fleet_file, "--out", out, "--plain").stdout
    )
    levels = load_network(out).run(one_drive([0] * 40 + list(range(4, 84, 4)))).level
    assert levels[39] == HEALTHY > levels[-1]


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [
        (simulated_fleet(40, failures=0), COLUMNS, "0 failures showed damage"),
        (simulated_fleet(12, failures=12), COLUMNS, "no healthy drive"),
        (life("A", DECAY), [name.replace("failure", "x") for name in COLUMNS], "no failure column"),
    ],
)
def test_train_network_says_what_the_data_lacks(tmp_path, rows, columns, cause):
    data, out = write_csv(tmp_path / "few.csv", rows, columns), tmp_path / "network.json"
    assert cause in ctl("train-network", data, "--out", out, expect=3).stderr
    assert not out.exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "not of format 1"),
        ({"limit": 1.5}, "limit must lie"),
        ({"limit": float("nan")}, "limit"),
        ({"input_scale": [1.0]}, "do not fit"),
        ({"output": [[0.0] * 5] * 13}, "do not fit"),
        ({"hidden": "weights"}, "hidden"),
    ],
)
def test_a_bad_network_file_is_refused(tmp_path, change, cause):
    path = tmp_path / "network.json"
    path.write_text(json.dumps(json.loads(load_network().to_json({})) | change))
    with pytest.raises(SmartwatchError, match=cause):
        load_network(path)


@needs_shared
def test_the_shipped_network_warns_on_real_drives_of_a_later_year():
    batch = Data([str(SHARED / "data/backblaze/st4000dm000-2023-sample.parquet")]).load()
    network = load_network()
    peaks = Peaks.of(batch, network.run(batch.series).score)
    assert (peaks.in_time[peaks.failed] > network.limit).mean() > 0.45
    assert (peaks.healthy[~peaks.failed] > network.limit).mean() < 0.1
