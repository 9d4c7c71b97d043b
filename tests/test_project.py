"""The manual's examples run, and the code keeps to the layout that the manual gives."""

import ast
import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import rdflib_owlql

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    results = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert results.attempted
    assert not results.failed


def test_command_examples():
    examples = re.findall(
        r"^\$ owlql (.*)\n((?:[^$`].*\n)*)",
        (ROOT / "docs/command-line.md").read_text("utf-8"),
        re.M,
    )
    assert len(examples) > 3
    for arguments, output in examples:
        command = [sys.executable, "-m", "rdflib_owlql", *shlex.split(arguments)]
        assert subprocess.check_output(command, cwd=ROOT, text=True) == output


def test_the_manual_has_every_public_name():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in rdflib_owlql.__all__ if f"`{name}" not in manual] == []


def test_imports_point_down():
    table = (
        (ROOT / "docs/how-it-works.md")
        .read_text("utf-8")
        .partition("## Layout")[2]
        .partition("##")[0]
    )
    rows = [
        re.findall(r"`(\w+)(?:/|\.py)`", line.split("|")[1])
        for line in table.splitlines()
        if line.startswith("| `")
    ]
    level = {part: index for index, parts in enumerate(rows) for part in parts}
    for path in (ROOT / "rdflib_owlql").rglob("*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in () if part.startswith("__") else ast.parse(path.read_text("utf-8")).body:
            modules = (
                [node.module]
                if isinstance(node, ast.ImportFrom)
                else [a.name for a in node.names]
                if isinstance(node, ast.Import)
                else []
            )
            for package, _, rest in (module.partition(".") for module in modules):
                assert package != "pyoxigraph" or part == "engines", path
                assert (
                    package != "rdflib_owlql"
                    or not rest
                    or level[rest.partition(".")[0]] >= level[part]
                ), path
