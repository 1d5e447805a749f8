"""The commands' help and the manual's pages on them agree with the parser."""

import argparse
import re
import shlex
import shutil

import pytest

import cofield
from cofield.cli import command, main
from tests.support import ROOT

PARSER = command._parser()
(COMMANDS,) = (a.choices for a in PARSER._actions if isinstance(a, argparse._SubParsersAction))


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


def examples_in(text):
    return [shlex.split(line) for line in re.findall(r"^ *cofield ([a-z]+ .*--.*)", text, re.M)]


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_names_every_flag_and_no_other(name):
    section = page("reference/commands.md").split(f"\n## cofield {name}\n")[1].split("\n## ")[0]
    flags = {flag for action in COMMANDS[name]._actions for flag in action.option_strings}
    assert flags_in(section) == flags - {"-h", "--help"}


def test_the_reference_names_the_flags_of_cofield_itself():
    opening = page("reference/commands.md").split("\n## ")[0]
    assert all(f"{flag}`" in opening for a in PARSER._actions for flag in a.option_strings)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_every_option_and_states_its_default(name):
    parser = COMMANDS[name]
    groups = [group for group in parser._mutually_exclusive_groups if group.required]
    one_required = [action for group in groups for action in group._group_actions]
    for action in parser._actions:
        assert action.help, action.dest
        if action.nargs != 0 and not action.required and action not in one_required:
            stated = action.help.partition("(default")[2]
            assert stated, action.dest
            if isinstance(action.default, int | str):
                assert str(action.default) in stated, action.dest


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_are_valid(name):
    examples = examples_in(COMMANDS[name].epilog)
    assert {PARSER.parse_args(words).run for words in examples} == {
        COMMANDS[name].get_default("run")
    }


@pytest.mark.parametrize("name", ["fit", "gis", "areas"])
def test_the_commands_in_the_guides_are_valid(name):
    examples = examples_in(page(f"how-to/{name}.md"))
    assert examples and all(PARSER.parse_args(words).out for words in examples)


@pytest.mark.slow
def test_the_guide_to_fitting_runs_and_shows_the_real_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page("how-to/fit.md")
    blocks = re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)
    shutil.copy(ROOT / "assets" / "examples" / "simulated-soil.csv", tmp_path)
    (tmp_path / "sites.csv").write_text(dict(blocks)["csv"])
    assert {main(examples_in(block)[0]) for kind, block in blocks if kind == "sh"} == {0}
    fit = cofield.load_fit("fit.json")
    assert f"AIC {fit.aic:.2f}" in text
    shown = dict(re.findall(r"^  (\w+\.\d) +([\d.]+)  ", text, re.M))
    assert {name: float(value) for name, value in shown.items()} == pytest.approx(
        {name: estimate.value for name, estimate in fit.estimates.items()}, rel=0.01
    )
