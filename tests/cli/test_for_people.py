"""Help, hints, progress, and what reaches a terminal."""

import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
from argparse import _SubParsersAction
from pathlib import Path

import pytest
from rdflib import Literal

from rdflib_owlql.cli.arguments import build_parser
from tests.support.helpers import PREFIXES, ROOT
from tests.support.oracle import EX

COMMAND = [sys.executable, "-m", "rdflib_owlql"]
(_CHOICES,) = (each for each in build_parser()._actions if isinstance(each, _SubParsersAction))
CODES = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]")
NASTY = Literal("a\x1b[2Jb\x9bc\x07\u202e").n3()


@pytest.mark.parametrize("name", ["", *_CHOICES.choices])
def test_each_flag_has_help_and_the_example_runs(name, owlql, capsys):
    parser = _CHOICES.choices.get(name) or build_parser()
    assert [each.dest for each in parser._actions if not each.help] == []
    with pytest.raises(SystemExit):
        owlql(*name.split(), "--help")
    *_, title, example = capsys.readouterr().out.splitlines()
    shutil.copy(ROOT / "examples/zoo.ttl", ".")
    status, out, err = owlql(*shlex.split(example)[1:])
    assert (title, status, "warning" in err, bool(out + err)) == ("example:", 0, False, True)


@pytest.mark.parametrize("flags", [[], ["--format", "table"]])
@pytest.mark.parametrize(
    ("pattern", "meant"),
    [
        ("?x a <https://example.org/Animal>", "Animal"),
        ("?x a :Aminal", "Animal"),
        ("?x :naem/:name* ?n", "name"),
        ("?c rdfs:subClassOf :animal", "Animal"),
    ],
)
def test_no_rows_and_an_unknown_name(owlql, pattern, meant, flags):
    status, _, err = owlql("query", "zoo.ttl", "-q", f"SELECT * {{ {pattern} }}", *flags)
    assert (status, err.count("\n"), f"did you mean <{EX[meant]}>" in err) == (0, 1, True)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ?x a :Cat }",
        "SELECT * { ?x a :Dog OPTIONAL { ?x :naem ?n } }",
        "ASK { :nobody a :Dog }",
    ],
)
def test_no_hint_where_it_would_not_help(owlql, query):
    assert owlql("query", "zoo.ttl", "-q", query)[::2] == (0, "")


def on_a_terminal(*arguments, until=None):
    ours, theirs = pty.openpty()
    with subprocess.Popen([*COMMAND, *arguments], stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        seen = b""
        try:
            while until is None or until not in seen:
                seen += os.read(ours, 4096)
        except OSError:  # The other end has closed.
            pass
        process.kill()
    os.close(ours)
    return seen.decode().replace("\r\n", "\n")


@pytest.mark.parametrize(
    "arguments",
    [
        ["query", "-q", "SELECT * { ?x :name ?n }", "--format", "table"],
        ["query", "-q", "SELECT * { ?x a :Loud }"],
        ["explain", "-t", ":rex a :Loud", "--rules", "auto"],
        ["check", "--rules", "auto"],
        ["classify"],
        ["query", "-q", "ASK { ?s \x1b[2J }"],
        ["check", "no\x1b[2Jfile"],
    ],
)
def test_control_codes_stay_text(owlql, arguments):
    Path("odd.ttl").write_text(
        f"""{PREFIXES} :rex :name {NASTY} ; a :Quiet . :Loud rdfs:label {NASTY} ; owl:disjointWith :Quiet ;
        owl:equivalentClass [ owl:onProperty :name ; owl:hasValue {NASTY} ] .""",
        encoding="utf-8",
    )
    _, out, err = owlql(arguments[0], "odd.ttl", *arguments[1:])
    assert not CODES.search(out + err)
    assert re.search(r"\\(u001B|x1b)", out + err)


def test_csv_is_exact_in_a_pipe_and_harmless_on_a_terminal(owlql):
    Path("odd.ttl").write_text(f"{PREFIXES} :rex :name {NASTY} .", encoding="utf-8")
    arguments = "query", "odd.ttl", "-q", "SELECT ?n { ?x :name ?n }", "--format", "csv"
    assert "a\x1b[2Jb" in owlql(*arguments)[1]
    assert "a\\u001B[2Jb\\u009Bc" in on_a_terminal(*arguments)


def test_rules_show_progress(owlql):
    links = "".join(f":n{i} :p :n{i + 1} ." for i in range(20_000))
    only = ":n0 a :A . :A rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :A ] ."
    Path("long.ttl").write_text(PREFIXES + only + links)
    arguments = "query", "long.ttl", "-q", "ASK { :n20000 a :A }", "--rules", "auto"
    assert "running rules" in on_a_terminal(*arguments, until=b"running rules")


def test_ctrl_c_while_the_libraries_are_imported():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "check"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while b"rdflib.term" not in process.stderr.readline():
            pass
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
        assert process.wait(timeout=30) == -signal.SIGINT


@pytest.mark.parametrize(
    ("pattern", "meant"),
    [
        ("?c rdfs:subclassOf ?d", "(rdfs:subClassOf)"),
        ("?c a owl:class", "(owl:Class)"),
        ("?c rdf:label ?d", "(rdfs:label)"),
        ("?c <http://www.openrdf.org/schema/sesame#directSubclassOf> ?d", "#directSubClassOf>"),
        ("VALUES ?c { :Anmal } ?x a ?c", "(:Animal)"),
        ("?c a owl:Restriction ; rdf:_2 ?d ; owl:onDatatype ?e", None),
        ("VALUES ?x { :nobody } ?x a :Animal", None),
    ],
)
def test_a_slip_in_a_built_in_name_or_in_values(owlql, pattern, meant):
    status, _, err = owlql("query", "zoo.ttl", "-q", f"SELECT * {{ {pattern} }}")
    assert (status, meant in err if meant else err == "") == (0, True), err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["."], "this is a folder"),
        (["https://example.org/zoo.owl"], "nothing is downloaded"),
        (["catalog-v001.xml"], "this is a catalog"),
        (["pointer.owl"], "git lfs pull"),
        (["zoo.ttl", "--input-format", "owl"], "one of xml, turtle"),
    ],
)
def test_what_is_mistaken_for_an_ontology(owlql, arguments, message):
    Path("catalog-v001.xml").write_text(
        '<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"/>'
    )
    Path("pointer.owl").write_text("version https://git-lfs.github.com/spec/v1\nsize 3\n")
    status, _, err = owlql("check", *arguments)
    assert (status, message in err) == (2, True), err
