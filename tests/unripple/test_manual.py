"""Every link and command of the docs. Other tests follow the tutorial and the pilot's guide."""

import re
import shlex
import shutil
import subprocess
from datetime import date

import pytest
from typer.main import get_command

from central.devices.heat_pump import HeatPump
from central.schemes import registry
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.foresight import ALL_SCHEMES
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from tests.manual import DOCS, PAGES, ROOT, blocks, commands, run
from unripple.cli import build_app

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page.resolve(), anchor) for path, anchor in found]


def flags_of(command):
    own = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()), {"--help"})


@each_page
def test_its_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), (target, anchor)


def test_the_readme_leads_to_every_page():
    assert {target for target, _ in links(PAGES[0])} >= {page.resolve() for page in PAGES[1:]}


@each_page
def test_its_commands_options_and_files_exist(page):
    app, quoted = get_command(build_app()), re.findall(r"`([^`]+)`", prose(page))
    for line in (*commands(page), *quoted):
        if found := re.search(r"(?:^|\(|sudo -u unripple )unripple ([a-z][^)>#]*)", line):
            words, command = shlex.split(found[1]), app
            while words and hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            assert {word for word in words if word.startswith("--")} <= flags_of(command), line
        elif found := re.search(r"python -m (benchmarks\.\w+)", line):
            assert (ROOT / f"{found[1].replace('.', '/')}.py").exists(), line
        elif found := re.match(r"--[a-z-]+", line):
            assert found[0] in flags_of(app), line
        elif re.fullmatch(r"(central|hil|edge|shared|tests)/[\w/.]*", line):
            assert (ROOT / line).exists(), line


def test_the_help_lists_the_commands_by_reader_in_the_order_of_use():
    shown = run("unripple --help").stdout
    order = ("Study a grid", " new-site ", "Run a pilot", " access ", " records ", "Install", " flash ")
    assert sorted(order, key=shown.index) == list(order)


def test_the_contributors_scheme_runs(monkeypatch):
    [example] = blocks(DOCS / "contributing.md", "python")
    exec(example, vars(registry) | {"HeatPump": HeatPump, "SCHEMES": (added := {})})
    monkeypatch.setitem(ALL_SCHEMES, "pumps-off", added["pumps-off"])
    site = synthetic_recording(houses=1, cars=0, first_day=date(2025, 1, 6), days=8)
    summary = summarise(run_loop(site, "pumps-off", RunOptions(date(2025, 1, 11), 2, 24)))
    assert (summary["heat_pump_blocked_h_per_day"], summary["broken_rules"]) == (4, 0)


def test_an_owner_makes_a_key_and_signs(tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("OpenSSL is not installed")
    monkeypatch.chdir(tmp_path)
    private, public, sign, _ = blocks(DOCS / "reference/updates.md", "sh")[1].splitlines()
    for line in (private, public):
        subprocess.run(shlex.split(line), check=True, capture_output=True)
    assert run(sign).stdout.endswith(", signed\n")
