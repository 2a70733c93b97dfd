"""Programs written against a release keep working, so its names, arguments and flags may only grow."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import typer

import trunkml
from trunkml.cli.app import app

ROOT = Path(__file__).parent.parent


def surface():
    for name in trunkml.__all__:
        yield f"trunkml.{name}"
        yield from (
            f"trunkml.{name}({argument})" for argument in inspect.signature(getattr(trunkml, name)).parameters
        )
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from (
                f"trunkml {name} {flag}"
                for flag in (*parameter.opts, *parameter.secondary_opts)
                if flag[0] == "-"
            )


def test_the_public_surface_is_the_listed_one():
    listed = set((ROOT / "tests" / "public_surface.txt").read_text().splitlines())
    assert listed - set(surface()) == set(), "released, so it must stay"
    assert set(surface()) - listed == set(), "new, so list it if it is meant to stay for good"


def test_the_docs_use_public_names_only_and_list_them_all():
    pages = [
        ROOT / "README.md",
        *ROOT.glob("docs/**/*.md"),
        *ROOT.glob("models/*.md"),
        *ROOT.glob("notebooks/*.ipynb"),
    ]
    used = {name for page in pages for name in re.findall(r"\btrunkml\.(\w+)", page.read_text("utf-8"))}
    assert used <= {*trunkml.__all__, "__all__", "git"}
    reference = (ROOT / "docs" / "reference" / "api.md").read_text("utf-8")
    assert [name for name in trunkml.__all__ if f"`{name}`" not in reference] == []


def test_links_between_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("models/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_command_line_starts_without_heavy_imports():
    code = "import sys, trunkml.cli.app; print({'numpy', 'pandas', 'scipy', 'sklearn'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "set()\n"
    )


def test_help_is_whole_grouped_and_free_of_type_names(cli):
    assert "..." not in cli("--help").stdout.partition("Commands:")[2]
    for name in typer.main.get_command(app).commands:
        assert not re.search(r"<(list|path|int|float|str)", cli(name, "--help").stdout)
    assert "Angles and calibration:" in cli("score", "--help").stdout
