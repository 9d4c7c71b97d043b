"""The manual's examples run, and it has every public name."""

import doctest
import re
import shlex
import subprocess
import sys

import pytest

import rdflib_owlql
from tests.support.helpers import ROOT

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
        r"^\$ owlql (.*)\n((?:(?![$`]).*\n)*)",
        (ROOT / "docs/command-line.md").read_text("utf-8"),
        re.M,
    )
    assert len(examples) > 3
    for arguments, output in examples:
        command = [sys.executable, "-m", "rdflib_owlql", *shlex.split(arguments)]
        assert subprocess.check_output(command, cwd=ROOT, encoding="utf-8") == output


def test_the_manual_has_every_public_name():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in rdflib_owlql.__all__ if f"`{name}" not in manual] == []
