"""No released name, signature, option, command, flag or exit status disappears."""

import builtins
import inspect
import re
import shlex
from pathlib import Path

import pytest
from rdflib import Graph, plugin
from rdflib.query import Processor, UpdateProcessor
from rdflib.store import Store

import rdflib_owlql
from rdflib_owlql.cli import main
from tests.support.helpers import PREFIXES, read_toml

SURFACE = read_toml(Path(__file__).with_name("surface.toml"))


def public(name):
    first, *rest = name.split(".")
    assert first in rdflib_owlql.__all__
    return getattr(getattr(rdflib_owlql, first), *rest) if rest else getattr(rdflib_owlql, first)


def assert_still_takes(function, released):
    """It may have gained parameters that a released call can leave out."""
    old = inspect.signature(eval(f"lambda {released}: None")).parameters
    new = inspect.signature(function).parameters
    positional = [name for name, each in old.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert list(new)[: len(positional)] == positional
    for name, each in old.items():
        assert (new[name].kind, new[name].default) == (each.kind, each.default)
    assert all(new[name].default is not inspect.Parameter.empty for name in new.keys() - old.keys())


@pytest.mark.parametrize(("name", "released"), SURFACE["signatures"].items())
def test_signatures(name, released):
    assert_still_takes(public(name), released)


@pytest.mark.parametrize(("name", "released"), SURFACE["store"].items())
def test_methods_of_the_store(name, released):
    assert_still_takes(getattr(plugin.get("OWLQL", Store), name), released)


@pytest.mark.parametrize("kind", [Processor, UpdateProcessor])
def test_rdflib_finds_the_processors(kind):
    assert issubclass(plugin.get("owlql", kind), kind)


@pytest.mark.parametrize(("name", "attributes"), SURFACE["attributes"].items())
def test_attributes_of_results(name, attributes):
    assert {*dir(public(name)), *public(name).__annotations__} >= set(attributes)


@pytest.mark.parametrize(("name", "bases"), SURFACE["bases"].items())
def test_errors_and_warnings(name, bases):
    for base in bases:
        assert issubclass(public(name), getattr(builtins, base, None) or public(base))


def test_every_public_name_is_listed():
    listed = {*SURFACE["signatures"], *SURFACE["attributes"], *SURFACE["bases"]}
    assert set(rdflib_owlql.__all__) <= listed


@pytest.mark.parametrize(
    ("name", "value"), [(name, v) for name, values in SURFACE["options"].items() for v in values]
)
def test_options(name, value):
    options = {name: Graph() if value == "graph" else value}
    if value == "endpoint":
        with pytest.raises(rdflib_owlql.OptionError, match="needs a graph on a SPARQLStore"):
            Graph().query("ASK {}", processor="owlql", **options)
    else:
        assert Graph().query("ASK {}", processor="owlql", **options).askAnswer


@pytest.fixture
def status(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    Path("zoo.ttl").write_text(PREFIXES + ":Dog rdfs:subClassOf :Animal . :rex a :Dog .")
    Path("clash.ttl").write_text(PREFIXES + ":rex a owl:Nothing .")

    def run(line):
        try:
            return main(shlex.split(line))
        except SystemExit as stop:
            return stop.code

    return run


@pytest.mark.parametrize(("command", "flags"), SURFACE["flags"].items())
def test_flags_and_formats(command, flags, status, capsys):
    assert status(f"{command} --help") == 0
    words = set(re.findall(r"[\w-]+", capsys.readouterr().out))
    assert words >= {*flags.split(), *SURFACE["formats"].get(command, "").split()}


@pytest.mark.parametrize(
    ("line", "expected"),
    [(line, int(n)) for n, lines in SURFACE["statuses"].items() for line in lines],
)
def test_exit_statuses(line, expected, status):
    assert status(line) == expected
