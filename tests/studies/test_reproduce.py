"""`reproduce`: its reader, its protocol, and one real split."""

import gzip
from dataclasses import replace

import numpy as np
import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.ctl.study_commands import reproduce
from smartwatchd.lab.reproduce import rivals
from smartwatchd.lab.reproduce.drives import shortlists, strict_outcome
from smartwatchd.lab.reproduce.experiments import real_split
from smartwatchd.lab.reproduce.run import real_tables
from smartwatchd.lab.reproduce.synthetic import weibull_drives
from smartwatchd.lab.reproduce.two_step import COSTS, STRICTEST, tuned, validation_of
from smartwatchd.lab.reproduce.ucsd import COLUMNS, FEATURES, read_ucsd
from tests.support.commands import SHARED, ctl, needs_shared


def simulated_lines(drives=20, samples=40):
    """In the UCSD layout. Each odd drive fails, and its Servo5 is far out for the last 20 hours."""
    random, lines = np.random.default_rng(0), [",".join(COLUMNS)]
    for drive, sample in np.ndindex(drives, samples):
        values, left = random.poisson(30, len(FEATURES)), 2 * (samples - 1 - sample) + 0.5
        values[FEATURES.index("Servo5")] += 500 if drive % 2 and left < 21 else 0
        lines.append(",".join(map(str, (drive, drive % 2, 100 + 2 * sample, left, *values))))
    return lines


TEXT = "\n".join(simulated_lines()) + "\n"
ATTRIBUTES = [f"@ATTRIBUTE {name} numeric" for name in COLUMNS]
ARFF = "\n".join(["% simulated", "@relation drives", *ATTRIBUTES, "@data", *simulated_lines()[1:]])
FORMS = {
    "plain.csv": TEXT.encode(),
    "packed.csv.gz": gzip.compress(TEXT.encode()),
    "harddrive1.arff": ARFF.encode(),
    "sheet.csv": ("Drives\n\n" + TEXT.upper().replace(",", ";").replace(".", ",")).encode("utf-16"),
}


@pytest.fixture
def drives(tmp_path):
    (tmp_path / "simulated.csv").write_text(TEXT)
    return read_ucsd(tmp_path)


@pytest.mark.parametrize("name", FORMS)
def test_every_saved_form_reads_the_same(tmp_path, name):
    (tmp_path / name).write_bytes(FORMS[name])
    drives = read_ucsd(tmp_path)
    assert drives.failed.tolist() == [False, True] * 10
    assert drives.hours_left[[0, 39]].tolist() == [78.5, 0.5]
    assert drives.rows[-1].tolist() == [float(cell) for cell in TEXT.split(",")[-47:]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header"),
        (gzip.compress(TEXT.encode())[:200], "ended before"),
        (TEXT.replace("Servo5", "Other").encode(), "lacks 1 columns, such as Servo5"),
        (TEXT.replace("78.5", "?", 1).encode(), "line 2: HoursBeforeFail is '\\?'"),
        (TEXT[:-30].encode(), "line 801 has"),
        (TEXT.replace("\n0,0,", "\n0,1,", 1).encode(), "class must be"),
        ("\n".join(simulated_lines(4)).encode(), "2 failed and 2 healthy"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "bad.csv").write_bytes(content)
    with pytest.raises(SmartwatchError, match=cause):
        read_ucsd(tmp_path / "bad.csv")


def test_without_data_the_command_says_what_it_needs(tmp_path, monkeypatch):
    assert "holds 0 CSV or ARFF files" in ctl("reproduce", tmp_path, expect=3).stderr
    (tmp_path / "clone").mkdir()
    monkeypatch.chdir(tmp_path / "clone")
    with pytest.raises(SmartwatchError, match="name the UCSD data"):
        reproduce.main([], standalone_mode=False)


def test_a_split_takes_sixty_percent_of_each_class_and_shares_no_drive(drives):
    training, test = drives.split(0)
    assert (training.failed.sum(), len(training.failed), len(test.failed)) == (6, 12, 8)
    assert not set(training.series.drive) & set(test.series.drive)


def test_alarm_distance_counts_from_the_first_alarm(drives):
    alarm = np.zeros(len(drives.series), bool)
    alarm[[5, 40 + 27, 40 + 39, 120 + 39]] = True
    outcome = drives.outcome(alarm)
    assert (outcome.caught, outcome.caught_by(24), outcome.false_alarms) == (0.2, 0.1, 0.1)


def test_test_drives_do_not_move_a_threshold(drives):
    training, test = drives.split(0)
    older = replace(test, age=test.age + 1000)
    assert strict_outcome(lambda d: d.age, training, test).false_alarms == 0
    assert strict_outcome(lambda d: d.age, training, older).false_alarms == 1


def test_each_method_finds_the_planted_attribute(drives):
    training, test = drives.split(0)
    assert shortlists(training)[0].columns[0] == "Servo5"
    found = tuned(validation_of(shortlists(training)[0]), STRICTEST).outcome(test)
    assert found.caught == 1
    assert found.notice.max() <= 20.5
    for fit in (rivals.rank_sum_test, rivals.svm, rivals.hidden_markov):
        assert strict_outcome(rivals.on_best_shortlist(fit, training), training, test).caught == 1


def test_dearer_false_alarms_mean_fewer_of_them():
    training = weibull_drives(0, each=60, hours=320)
    training = replace(training, failed=np.roll(training.failed, 3))  # three labels wrong each way
    cheap, _, dear = (tuned(validation_of(training), cost).outcome(training) for cost in COSTS)
    assert cheap.false_alarms > dear.false_alarms == 0
    assert cheap.caught > dear.caught


def test_the_weibull_series_differ_only_towards_the_failure():
    drives = weibull_drives(0)
    value, left, healthy = drives.rows[:, 0], drives.hours_left, drives.healthy
    assert (len(value), drives.failed.sum()) == (600 * 500, 300)
    means = [
        value[rows].mean() for rows in (healthy, ~healthy & (left > 300), ~healthy & (left < 20))
    ]
    assert means == pytest.approx([1.087, 1.087, 2.352], rel=0.03)  # scale * gamma(1 + 1 / shape)


@needs_shared
def test_one_split_of_the_real_drives():
    drives = read_ucsd(SHARED / "data/ucsd")
    assert (len(drives.failed), drives.failed.sum(), drives.rows.shape) == (369, 191, (68_411, 47))
    split = real_split(drives, 0)
    lenient, middle, strict = split.weightings.values()
    assert lenient.caught > middle.caught > strict.caught > 0.4
    assert strict.false_alarms <= middle.false_alarms < 0.05
    _, best, raised, *_ = split.variants.values()
    assert best.caught >= raised.caught > strict.caught
    assert real_tables([split])[0].rows[2][1] == f"{strict.caught:.1%}"
