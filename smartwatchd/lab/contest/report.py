"""The standings as tables, and as a plot."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smartwatchd.detect.recurrent import VOTERS
from smartwatchd.lab.contest.entrants import RISK
from smartwatchd.lab.contest.run import Standings
from smartwatchd.lab.contest.scoring import Result
from smartwatchd.lab.contest.selection import chosen
from smartwatchd.lab.contest.voting import VOTER_COUNTS
from smartwatchd.lab.evaluate.figures import known
from smartwatchd.lab.evaluate.tables import Table, shown
from smartwatchd.lab.fit.network import BUDGET

_FALSE = "false_alarms_per_100_drive_years"
_COLUMNS = {
    "caught": ("caught", ".1%"),
    "false alarms": (_FALSE, ".2f"),
    "FAR": ("false_alarm_rate", ".2%"),
    "TIA, h": ("time_in_advance_hours", ".0f"),
    "MR": ("migration_rate", ".1%"),
    "MMR": ("mismigration_rate", ".2%"),
}
LEGEND = (
    f"Thresholds are set on the validation drives for {BUDGET:g} false alarms per 100 "
    "drive-years; all figures are from the test drives. FAR is per healthy drive. The mean is the "
    "share caught at 0.5, 1 and 2 false alarms. Brackets hold paired 95% intervals over drives."
)


def _cell(result: Result, key: str, form: str) -> str:
    return shown({"value": known(result.figures[key])}, form, interval=False)


def _caught_and_false(result: Result) -> str:
    return f"{_cell(result, 'caught', '.0%')} / {_cell(result, _FALSE, '.1f')}"


def _migration(result: Result) -> str:
    return " / ".join(
        _cell(result, *column)
        for column in (("migration_rate", ".0%"), ("mismigration_rate", ".1%"))
    )


def _features(standings: Standings) -> Table:
    kept = chosen(standings.candidates)
    rows = [
        (found.name, *(f"{z:.1f}" for z in found[1:]), "yes" if found.name in kept else "no")
        for found in standings.candidates
    ]
    headers = ("feature", ">reverse arrangements", ">rank-sum", ">z-score", "chosen")
    return Table("Feature selection on the training drives, as z values", headers, rows)


def _main(standings: Standings) -> Table:
    rows = []
    for name, ranking in standings.rankings.items():
        best = standings.best(name)
        cells = [_cell(best, *column) for column in _COLUMNS.values()]
        cells += [shown(ranking["mean"], ".1%", interval=False), shown(ranking["gain"], "+.1%")]
        rows.append((name, str(best.voters), *cells))
    headers = (f">{header}" for header in ("voters", *_COLUMNS, "mean", f"over {RISK}"))
    return Table("The contest", ("entrant", *headers), rows)


def _voting(standings: Standings) -> Table:
    rows = [(name, *map(_caught_and_false, by.values())) for name, by in standings.voting.items()]
    headers = ("entrant", *(f">{voters}" for voters in VOTER_COUNTS))
    return Table("By number of voters: caught / false alarms", headers, rows)


def _alert_level(standings: Standings) -> Table:
    columns = (("caught", ".1%"), (_FALSE, ".2f"), ("gain", "+.1%"))
    rows = [
        (name, *(shown(figures[key], form, interval=key == "gain") for key, form in columns))
        for name, figures in standings.alert_level.items()
    ]
    headers = ("rule", ">caught", ">false alarms", ">over the last rule")
    return Table("Would the health levels help the alert level?", headers, rows)


def _trials(standings: Standings, what: str, cell: Callable[[Result], str]) -> Table:
    trials = standings.trials.values()
    rows = [
        (name, *(cell(trial[name]) if name in trial else "-" for trial in trials))
        for name in standings.voting
        if trials
    ]
    headers = ("entrant", *(f">{title}" for title in standings.trials))
    return Table(f"Practical trials, with {VOTERS} voters: {what}", headers, rows)


def tables(standings: Standings) -> list[Table]:
    found = [make(standings) for make in (_features, _main, _voting, _alert_level)]
    found.append(_trials(standings, "caught / false alarms", _caught_and_false))
    found.append(_trials(standings, "MR / MMR", _migration))
    return [table for table in found if table.rows]


def conclusion(standings: Standings) -> str:
    ahead = [name for name, found in standings.rankings.items() if (found["gain"]["low"] or 0) > 0]
    return f"Ahead of {RISK} by more than the noise: {', '.join(ahead) or 'none'}."


def save_plot(standings: Standings, path: Path) -> None:
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    gains, votes = figure.subplots(1, 2)
    palette = colormaps["tab20"]
    for place, name in enumerate(standings.rankings):
        style = {"color": palette(2 * place % 20 + place // 10), "marker": "os"[place // 10 % 2]}
        _plot_gain(gains, standings, name, style)
        caught = [100 * result.figures["caught"] for result in standings.voting[name].values()]
        votes.plot(range(len(VOTER_COUNTS)), caught, markersize=4, **style)
    gains.axvline(0, color="grey", linewidth=1)
    gains.invert_yaxis()
    gains.set_xlabel(f"mean caught, in points over {RISK} (paired 95% interval)")
    votes.set_xticks(range(len(VOTER_COUNTS)), map(str, VOTER_COUNTS))
    votes.set(xlabel="voters", ylabel=f"% caught, set for {BUDGET:g} false alarms")
    for axes in (gains, votes):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.savefig(path, dpi=110)


def _plot_gain(axes: Axes, standings: Standings, name: str, style: dict[str, Any]) -> None:
    gain = {key: 100 * (value or 0) for key, value in standings.rankings[name]["gain"].items()}
    axes.plot([gain["low"], gain["high"]], [name, name], color=style["color"])
    axes.plot([gain["value"]], [name], **style)
