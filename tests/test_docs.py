"""The manual's references, against the code."""

import ast
import re
from collections import defaultdict
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args

import click
import pytest
import yaml

from smartwatchd.config.settings import Config
from smartwatchd.ctl.main import cli
from smartwatchd.daemon.arguments import parser
from smartwatchd.web import own_metrics, views
from tests.support.commands import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLDERS_THAT_CITE = ("smartwatchd", "systemd", "etc", "debian", "scripts", "benchmarks")


def page(name):
    return (ROOT / "docs" / name).read_text()


def documented_labels():
    rows = re.findall(r"(?m)^\| `(smartwatch_\w+)` \|([^|]*)\|", page("metrics.md"))
    assert len(rows) == len(dict(rows))
    return {
        name: set(re.findall(r"\w+", others))
        | ({"drive"} if name.startswith(("smartwatch_drive_", "smartwatch_detector_")) else set())
        for name, others in rows
    }


def golden_labels():
    labels = defaultdict(set)
    text = (ROOT / "tests/web/golden.prom").read_text()
    for name, pairs in re.findall(r"(?m)^(smartwatch_\w+)(\{.*\})? ", text):
        labels[name] |= set(re.findall(r'(\w+)="(?:[^"\\]|\\.)*"', pairs))
    return labels


def keys_of(node, assigned):
    """Of a dict in the source, which may be named, unpacked or joined with `|`."""
    match node:
        case ast.Constant(key):
            return {key}
        case ast.Name(name):
            return keys_of(assigned[name], assigned)
        case ast.BinOp(left, _, right):
            return keys_of(left, assigned) | keys_of(right, assigned)
        case ast.Dict(keys, values):
            parts = (key or value for key, value in zip(keys, values, strict=True))
            return {key for part in parts for key in keys_of(part, assigned)}
    raise AssertionError(f"cannot tell the labels of {ast.unparse(node)}")


def labels_in_source(wanted):
    """For the families that the golden page lacks, as they need an array, a mishap or the like."""
    plain = re.findall(r'(?m)^ +"(\w+)": ', Path(own_metrics.__file__).read_text())
    labels = {f"smartwatch_drive_{name}": {"drive"} for name in plain}
    for module in (own_metrics, views):
        tree = ast.parse(Path(module.__file__).read_text())
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            nodes = list(ast.walk(function))
            assigned = {
                ast.unparse(node.targets[0]): node.value
                for node in nodes
                if isinstance(node, ast.Assign)
            }
            for node in nodes:
                match node:
                    case ast.Call(ast.Name("Point"), [ast.Constant(name), given, _]) if (
                        name in wanted
                    ):
                        labels[name] = keys_of(given, assigned)
                    case ast.Call(ast.Name("point"), [ast.Constant(name), _], keywords):
                        labels[f"smartwatch_{name}"] = {"drive", *(k.arg for k in keywords)}
    return {name: labels[name] for name in wanted}


def test_the_metric_table_has_exactly_the_exported_families_and_labels():
    golden = golden_labels()
    exported = labels_in_source(own_metrics.HELP.keys() - golden.keys()) | golden
    assert documented_labels() == exported


def sections_in(annotation):
    if isinstance(annotation, type) and is_dataclass(annotation):
        return {annotation}
    inner = annotation if isinstance(annotation, list) else get_args(annotation)
    return {section for part in inner for section in sections_in(part)}


def settings_of(section, path=()):
    for setting in fields(section):
        yield (*path, setting.name)
        for inner in sections_in(setting.type):
            yield from settings_of(inner, (*path, setting.name))


def keys_in(value, path=()):
    if isinstance(value, list):
        for entry in value:
            yield from keys_in(entry, path)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield (*path, key)
            yield from keys_in(inner, (*path, key))


def commented_config():
    """Its paragraphs, uncommented. An indented example goes under the section that it names."""
    for paragraph in (ROOT / "etc/config.yaml").read_text().split("\n\n")[1:]:
        body = yaml.safe_load(re.sub("(?m)^# ", "", paragraph))
        section = re.search(r"belong under `(\w+)`", paragraph)
        yield {section[1]: body} if section else body


def test_the_commented_config_names_every_key_in_its_section():
    """tests/config checks the defaults that it shows. Drives reuse the host's sections."""

    def folded(paths):
        return {path[-2:] for path in paths}

    assert folded(keys_in(list(commented_config()))) == folded(settings_of(Config))


def test_the_defaults_among_the_configs_examples_are_true():
    shown = {key: value for part in commented_config() for key, value in part.items()}
    config = Config()
    assert shown["hook"]["timeout"] == f"{config.hook.timeout:.0f}s"
    assert shown["hook"]["min_level"] == str(config.hook.min_level)
    assert shown["self_tests"]["stagger"] == f"{config.self_tests.stagger / 60:.0f}m"
    (target,) = sections_in(Config.__annotations__["notify"])
    assert shown["notify"][0]["min_level"] == str(target.min_level)
    assert shown["notify"][1]["timeout"] == f"{target.timeout:.0f}s"


def commands_of(group):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from (f"{name} {inner}" for inner in commands_of(command))
        else:
            yield name


def test_the_command_table_names_exactly_the_commands():
    table = page("commands.md").split("## smartwatchctl")[1].split("\n## ")[0]
    cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", table))
    named = re.findall(r"`([a-z][a-z-]*(?: [a-z]+)?)[^`]*`", cells)
    assert sorted(named) == sorted(commands_of(cli))


def test_every_flag_of_the_daemon_is_documented():
    text = page("commands.md") + page("from-smartctl-exporter.md") + page("upgrading.md")
    flags = set(re.findall(r"\[(--[\w.-]+)", parser().format_usage()))
    assert "--once" in flags
    assert flags <= set(re.findall(r"--[\w.-]*\w", text))


def prose_of(file):
    return re.sub(r"(?ms)^```.*?^```", "", file.read_text())


def anchors_of(file):
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(file))
    texts = (re.sub(r"\]\(.*?\)", "", heading).lower() for heading in headings)
    return {re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in texts}


def exists(folder, link, here=None):
    path, _, anchor = link.partition("#")
    target = folder / path if path else here
    return target.exists() and (not anchor or anchor in anchors_of(target))


def links_of(file):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose_of(file)) if "://" not in link]


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_every_link_leads_somewhere(file):
    assert [link for link in links_of(file) if not exists(file.parent, link, file)] == []


def test_every_page_is_linked_from_another():
    linked = {(f.parent / link.partition("#")[0]).resolve() for f in PAGES for link in links_of(f)}
    assert [file.name for file in PAGES[1:] if file.resolve() not in linked] == []


def test_every_page_that_the_product_cites_exists():
    files = [
        ROOT / "Makefile",
        *(f for name in FOLDERS_THAT_CITE for f in ROOT.glob(f"{name}/**/*")),
    ]
    cited = {
        link
        for file in files
        if file.is_file() and "__pycache__" not in file.parts
        for link in re.findall(
            r"(?<![\w/])docs/[\w/-]+\.\w+(?:#[\w-]+)?", file.read_text(errors="replace")
        )
    }
    assert "docs/runbook.md#smartwatchdown" in cited
    assert [link for link in sorted(cited) if not exists(ROOT, link)] == []
