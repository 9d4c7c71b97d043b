"""Reads the syntaxes of OWL that are not RDF, as triples, with the `formats` extra."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any

from rdflib import OWL, RDF, BNode, Literal, Namespace, URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.errors import ParseError
from rdflib_owlql.files.obo import OboFile
from rdflib_owlql.files.owl_text import prepared, require_shallow
from rdflib_owlql.sparql.algebra import Fact

OWL_SYNTAXES = {
    "owx": "OWL/XML",
    "ofn": "OWL functional syntax",
    "omn": "OWL Manchester syntax",
    "obo": "the OBO format",
}
# IRIs that stand for blank nodes while py-horned-owl has the ontology.
_STAND_IN = "urn:owlql:stand-in:"
_STATEMENT = re.compile(r"^(<[^>]*>|\S+) (<[^>]*>) (.*) \.$", re.M)
_SWRL, _BUILT_INS = Namespace("http://www.w3.org/2003/11/swrl#"), "http://www.w3.org/2003/11/swrlb#"
_REIFICATION = {OWL.annotatedSource, OWL.annotatedProperty, OWL.annotatedTarget, RDF.type}


def read_owl(text: str, syntax: str, base: str) -> tuple[list[Fact], dict[str, str]]:
    """The triples and the prefixes."""
    _require_extra(syntax)
    if syntax == "obo":
        for axioms in re.findall(r"(?m)^\s*owl-axioms:(.*)", text):
            require_shallow(re.sub(r"\\(.)", lambda e: e[1].replace("n", "\n"), axioms), "ofn")
        obo = OboFile(text, base.rpartition("/")[2].partition(".")[0])
        facts, _ = _translated(_obo_as_owl_xml(obo), "owx")
        return list(obo.restored(facts)), obo.prefixes
    text, prefixes = prepared(text, syntax, base)
    facts, declared = _translated(text, syntax)
    if syntax == "omn" and "Rule:" in text:
        facts = list(_with_built_ins(facts))
    return facts, {**declared, **prefixes}


def _require_extra(syntax: str) -> None:
    try:
        import_module("pyhornedowl")
        if syntax == "obo":
            import_module("fastobo")
    except ImportError:
        raise ParseError(
            f"this is {OWL_SYNTAXES[syntax]}; to read it, run "
            "`pip install 'rdflib-owlql[formats]'`, or save it as Turtle or RDF/XML in Protégé, "
            "or run `robot convert --input FILE --output FILE.ttl`"
        ) from None


def _obo_as_owl_xml(obo: OboFile) -> str:
    fastobo, written = import_module("fastobo"), io.BytesIO()
    try:
        with _refusals_located("obo", ""):
            fastobo.dump_owl(fastobo.loads(obo.text, threads=1), written, format="owx")
    except SyntaxError as problem:
        line = problem.lineno and max(problem.lineno - obo.added_lines, 1)
        raise ParseError(f"not valid OBO format: {problem.msg}", line) from None
    return written.getvalue().decode()


def _translated(text: str, syntax: str) -> tuple[list[Fact], dict[str, str]]:
    horned, model = import_module("pyhornedowl"), import_module("pyhornedowl.model")
    with _refusals_located(syntax, text):
        ontology = horned.open_ontology_from_string(text, syntax)
        if ontology.get_iri() is None:
            # It writes no imports for an ontology that has no name.
            with suppress(ValueError):  # Only some of its parsers leave an empty name.
                ontology.remove_component(model.OntologyID(None, None))
            ontology.add_component(model.OntologyID(model.IRI.parse(_STAND_IN + "ontology"), None))
        has_groups = "DisjointClasses" in text and _mark_disjoint_groups(ontology, model)
        lines = ontology.save_to_string("nt")
    facts = list(_with_disjoint_groups(_facts(lines))) if has_groups else _facts(lines)
    return facts, dict(iter(ontology.prefix_mapping))


@contextmanager
def _refusals_located(syntax: str, text: str) -> Iterator[None]:
    try:
        yield
    except BaseException as problem:
        # A panic in Rust is no Exception, and has no class that can be imported.
        if not isinstance(problem, ValueError) and type(problem).__name__ != "PanicException":
            raise
        raise _located(str(problem), syntax, text) from None


def _with_built_ins(facts: list[Fact]) -> Iterator[Fact]:
    """In Manchester syntax py-horned-owl takes a built-in with two arguments for a property."""
    atoms = {s for s, p, o in facts if p == _SWRL.propertyPredicate and o.startswith(_BUILT_INS)}
    rests = {atom: BNode() for atom in atoms}
    for s, p, o in facts:
        if s not in atoms:
            yield s, p, o
        elif p == _SWRL.argument1:
            yield s, _SWRL.arguments, (first := BNode())
            yield from ((first, RDF.first, o), (first, RDF.rest, rests[s]))
        elif p == _SWRL.argument2:
            yield from ((rests[s], RDF.first, o), (rests[s], RDF.rest, RDF.nil))
        else:
            yield (s, p, _SWRL.BuiltinAtom) if p == RDF.type else (s, _SWRL.builtin, o)


def _mark_disjoint_groups(ontology: Any, model: Any) -> bool:
    """Of three disjoint classes, py-horned-owl writes only that the first is apart from the rest.

    It does write the whole list of a disjoint union, so each group goes out as one.
    """
    groups = [
        axiom
        for axiom in ontology.get_axioms()
        if isinstance(each := axiom.component, model.DisjointClasses) and len(each.first) > 2
    ]
    for number, axiom in enumerate(groups):
        stand_in = model.Class(model.IRI.parse(f"{_STAND_IN}group{number}"))
        ontology.remove_axiom(axiom.component)
        ontology.add_axiom(model.DisjointUnion(stand_in, axiom.component.first), axiom.ann)
    return bool(groups)


def _with_disjoint_groups(facts: list[Fact]) -> Iterator[Fact]:
    union, source = OWL.disjointUnionOf, OWL.annotatedSource
    groups = {s for s, p, _ in facts if type(s) is BNode and p == union}
    # The annotations of a group go on its own node.
    notes = {s: o for s, p, o in facts if o in groups and p == source}
    for s, p, o in facts:
        if s in groups:
            yield s, RDF.type, OWL.AllDisjointClasses
            yield s, OWL.members, o
        elif s not in notes or p not in _REIFICATION:
            yield notes.get(s, s), p, notes.get(o, o)


def _facts(lines: str) -> list[Fact]:
    """Its N-Triples has labels such as `_:_:x`, which parsers refuse."""
    term = cache(_term)
    return [
        (term(found[1]), term(found[2]), term(found[3]))
        for found in deadlines.checked(_STATEMENT.finditer(lines))
    ]


def _term(text: str) -> Any:
    """A string has no datatype, since OWL does not tell "x" from "x"^^xsd:string."""
    if text[0] == "_" or (text.startswith(_STAND_IN, 1) and text[0] == "<"):
        return BNode()
    if text[0] == "<":
        return URIRef(text[1:-1])
    end = text.rindex('"') + 1
    value, rest = json.loads(text[:end], strict=False), text[end:]
    if rest == f"^^<{RDF.PlainLiteral}>":
        value, at, language = value.rpartition("@")
        return Literal(value, language or None) if at else Literal(language)
    return Literal(value, rest[1:]) if rest[:1] == "@" else Literal(value, None, rest[3:-1] or None)


def _located(message: str, syntax: str, text: str) -> ParseError:
    """The message is a Rust value, printed for debugging."""
    line, data = None, text.encode()
    if place := re.search(r"Byte(?:Position|Span)\((\d+)(?:\.\.(\d+))?\)\)?$", message):
        line = data.count(b"\n", 0, int(place[1])) + 1
    if expected := re.search(r"positives: \[(.*?)\]", message):
        rest = data[int(place[1]) :][:200] if place else b""
        found = rest.decode(errors="ignore").partition("\n")[0][:40].strip()
        reason = f"unexpected {found!r}" if found else f"expected {expected[1]}"
    elif said := re.search(r'ValidityError\("((?:[^"\\]|\\.)*)"', message):
        reason = said[1][:200]
        if place and place[2]:
            reason += f" in {data[int(place[1]) : int(place[2])][:60].decode(errors='ignore')!r}"
    else:
        reason = message.removeprefix("Failed to open ontology: ")[:200]
    return ParseError(f"not valid {OWL_SYNTAXES[syntax].removeprefix('the ')}: {reason}", line)
