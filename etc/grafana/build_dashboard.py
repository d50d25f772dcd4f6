"""Print the Grafana dashboard. `make dashboard` saves it as smartwatchd.json."""

from grafana_foundation_sdk.builders import dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = model.DataSourceRef("prometheus", "${datasource}")
HOSTS = 'instance=~"$instance"'
DRIVE = f'{HOSTS}, drive="$drive"'
# Hosts with an older daemon have no underlying level.
LEVEL = f"(smartwatch_drive_underlying_level{{{HOSTS}}} or smartwatch_drive_level{{{HOSTS}}})"
LEVELS = {
    "-1": ("unknown", "purple"),
    "0": ("ok", "green"),
    "1": ("watch", "blue"),
    "2": ("warning", "orange"),
    "3": ("critical", "red"),
}


def query(expression: str, legend: str = "", name: str = "A") -> prometheus.Dataquery:
    return prometheus.Dataquery().expr(expression).legend_format(legend).ref_id(name)


def number(title: str, expression: str, *, decimals: int = 0, alarming: str = "") -> stat.Panel:
    steps = [model.Threshold(None, "text"), model.Threshold(1, alarming or "text")]
    limits = dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)
    panel = stat.Panel().title(title).datasource(SOURCE).span(6).height(4).decimals(decimals)
    return panel.thresholds(limits).with_target(query(expression).instant())


def graph(title: str, unit: str, lines: dict[str, str], span: int = 8) -> timeseries.Panel:
    panel = timeseries.Panel().title(title).datasource(SOURCE).unit(unit).span(span).height(8)
    for name, (legend, expression) in zip("AB", lines.items(), strict=False):
        panel.with_target(query(expression, legend, name))
    return panel


def detector(title: str, name: str) -> timeseries.Panel:
    chosen = f'{{{DRIVE}, detector="{name}"}}'
    lines = {part: f"smartwatch_detector_{part}{chosen}" for part in ("score", "limit")}
    return graph(title, "none", lines).min(0)


def fleet_table() -> table.Panel:
    by, info = "max by (instance, drive", f"smartwatch_drive_info{{{HOSTS}}}"
    lost = f'smartwatch_drive_state{{{HOSTS}, state=~"unreadable|missing"}} == 1'
    unseen = f"({lost} or smartwatch_drive_stale{{{HOSTS}}} == 1)"
    # An ack heals nothing, and a drive that we do not see is unknown rather than ok.
    known = f"{LEVEL} > 0 or ({LEVEL} unless on (instance, drive) {unseen})"
    columns = {
        "A": f"{by}) ({known}) or {by}) (-{info})",
        "B": f"{by}) (smartwatch_drive_failure_risk_ratio{{{HOSTS}}})",
        "C": f"{by}) (smartwatch_drive_temperature_celsius{{{HOSTS}}})",
        "D": f"{by}, state) (smartwatch_drive_state{{{HOSTS}}} == 1)",
        "E": f"{by}, device, bay, name) ({info})",
    }
    panel = table.Panel().title("Drives, worst first").datasource(SOURCE).span(24).height(10)
    for name, expression in columns.items():
        panel.with_target(query(expression, name=name).instant().format(PromQueryFormat.TABLE))
    risk, temperature = "risk in 30 days", "temperature"
    steps = [
        ("merge", {}),
        (
            "organize",
            {
                "excludeByName": {"Time": True, "Value #D": True, "Value #E": True},
                "renameByName": {"Value #A": "level", "Value #B": risk, "Value #C": temperature},
            },
        ),
        # Sorting is stable, so the later one ranks first.
        ("sortBy", {"sort": [{"field": risk, "desc": True}]}),
        ("sortBy", {"sort": [{"field": "level", "desc": True}]}),
    ]
    for kind, options in steps:
        panel.with_transformation(model.DataTransformerConfig(kind, options=options))
    names = {value: {"text": text, "color": colour} for value, (text, colour) in LEVELS.items()}
    link = "/d/smartwatchd?${datasource:queryparam}&var-drive=${__value.raw}"
    styles = {
        "level": {
            "mappings": [{"type": "value", "options": names}],
            "custom.cellOptions": {"type": "color-background"},
        },
        risk: {"unit": "percentunit", "decimals": 1},
        temperature: {"unit": "celsius"},
        "drive": {"links": [{"title": "Show this drive below", "url": link}]},
    }
    for column, style in styles.items():
        panel.override_by_name(column, [model.DynamicConfigValue(*item) for item in style.items()])
    return panel


def variable(name: str, series: str) -> dashboard.QueryVariable:
    choices = dashboard.QueryVariable(name).query(f"label_values({series}, {name})")
    return choices.datasource(SOURCE).refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)


def build() -> model.Dashboard:
    level, state = LEVEL, "smartwatch_drive_state"
    risks = f"sum(smartwatch_drive_failure_risk_ratio{{{HOSTS}}})"
    unseen = f'sum({state}{{{HOSTS}, state=~"unreadable|missing"}})'
    risk = {"risk": f"smartwatch_drive_failure_risk_ratio{{{DRIVE}}}"}
    counters = {"{{counter}}": f"smartwatch_drive_counter{{{DRIVE}}}"}
    temperature = {"temperature": f"smartwatch_drive_temperature_celsius{{{DRIVE}}}"}
    return (
        dashboard.Dashboard("smartwatchd")
        .uid("smartwatchd")
        .refresh("1m")
        .time("now-7d", "now")
        .with_variable(dashboard.DatasourceVariable("datasource").type("prometheus"))
        .with_variable(variable("instance", "smartwatch_drive_info").multi(True).include_all(True))
        .with_variable(variable("drive", f"smartwatch_drive_info{{{HOSTS}}}"))
        .with_row(dashboard.Row("Fleet"))
        .with_panel(number("Critical", f"sum({level} == bool 3)", alarming="red"))
        .with_panel(number("Warning", f"sum({level} == bool 2)", alarming="orange"))
        .with_panel(number("Unreadable or missing", unseen, alarming="purple"))
        .with_panel(number("Expected failures in 30 days (SATA disks)", risks, decimals=2))
        .with_panel(fleet_table())
        .with_row(dashboard.Row("Drive $drive"))
        .with_panel(graph("Risk of failure in 30 days", "percentunit", risk).min(0))
        .with_panel(detector("Two-step detector", "tsp"))
        .with_panel(detector("Rank-sum test", "ranksum"))
        .with_panel(graph("Counters", "none", counters, span=16).min(0))
        .with_panel(graph("Temperature", "celsius", temperature))
        .build()
    )


if __name__ == "__main__":
    print(JSONEncoder(sort_keys=True, indent=2).encode(build()))
