"""Brings an OBO file to fastobo, and its triples back, with the axioms that ROBOT finds.

fastobo refuses many published files, drops instances, ignores the condition on a general axiom,
and does not name a relation after its xref. So these parts go through it in disguise.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from rdflib import OWL, RDF, Literal, Namespace, URIRef

from rdflib_owlql import deadlines
from rdflib_owlql.sparql.algebra import Fact

OBO = "http://purl.obolibrary.org/obo/"
_IN_OWL = Namespace("http://www.geneontology.org/formats/oboInOwl#")
_DISGUISE = "OWLQL"
_DISGUISED_XREF = re.compile(rf"(?:{OBO}{_DISGUISE}_|{_DISGUISE}:)x([0-9a-f]*)")
_CLAUSE = re.compile(r"\s*([\w-]+):\s*(.*?)\s*")
_STRING = r'"(?:[^"\\]|\\.)*"'
_XREF = re.compile(r'((?:[^"\\\s]|\\.|\s+(?=[^\s"{!]))+)(.*)')
_LISTED_XREF = re.compile(rf'{_STRING}|(?!\s)((?:[^",\\\s]|\\.|\s+(?=[^\s",]))+)')
_WITH_XREFS = re.compile(rf'({_STRING})([^\["]*)\[((?:{_STRING}|[^\]"\\]|\\.)*)\](.*)')
_UNTYPED = re.compile(rf"\S+\s+{_STRING}(?=\s*(?:[!{{]|$))")
_PLAIN_XREF = re.compile(r"\w+:[\w.-]+", re.A)
_CONDITION = re.compile(r'\bgci_(relation|filler)\s*=\s*"([^"]*)"')
_URL = re.compile(r"[a-z][a-z0-9+.-]*://")
# The tags of a frame that fastobo takes in any usual form. Others become plain annotations.
_KNOWN = re.compile(
    r"id|name|namespace|alt_id|def|comment|subset|synonym|xref|builtin|property_value|is_a|domain"
    r"|range|(?:intersection|union|inverse|instance)_of|equivalent_to(?:_chain)?|relationship"
    r"|disjoint_(?:from|over)|holds_over_chain|transitive_over|replaced_by|consider"
    r"|expand_(?:assertion|expression)_to|is_(?:anonymous|obsolete|cyclic|reflexive|transitive"
    r"|(?:a|anti_)?symmetric|(?:inverse_)?functional|metadata_tag|class_level)"
)


class OboFile:
    """`text` is for fastobo, with each line in its place. `name` is for a file that has none."""

    def __init__(self, text: str, name: str) -> None:
        self.prefixes = {"obo": OBO, "oboInOwl": str(_IN_OWL)}
        self._spaces: dict[str, str] = {}
        self._header: dict[str, str] = {}
        self._kind, self._id = "", ""
        self._general: list[str] = []
        self._shorthands: dict[str, list[str]] = {}
        self._instances: set[str] = set()
        self._assertions: list[tuple[str, str | None, str]] = []
        lines = [self._line(line) for line in deadlines.checked(text.split("\n"))]
        needed = {"ontology": re.sub(r"\W", "_", name) or "_", "default-namespace": _DISGUISE}
        supplied = [f"{tag}: {value}" for tag, value in needed.items() if tag not in self._header]
        self._name = self._header.get("ontology", needed["ontology"])
        self.prefixes.update(self._spaces)
        self.added_lines = len(supplied)
        self.text = "\n".join([*supplied, *lines, *self._general, ""])

    def restored(self, facts: list[Fact]) -> Iterator[Fact]:
        general = {self._iri(f"{_DISGUISE}:g{number}") for number in range(len(self._general))}
        names: dict[Any, Any] = {
            s: o for s, p, o in facts if s in general and p == OWL.equivalentClass
        }
        if _URL.match(self._name):
            names[URIRef(f"{OBO}{self._name}.owl")] = URIRef(self._name)
        for name, xrefs in self._shorthands.items():
            best = min(xrefs, key=lambda xref: not xref.startswith(("BFO:", "RO:")))
            names[self._iri(name)] = self._iri(best)
            yield self._iri(best), _IN_OWL.shorthand, Literal(name)
        instances = set(map(self._iri, self._instances))
        for s, p, o in facts:
            is_filling = s in general and p == OWL.equivalentClass
            if _DISGUISE in o and (xref := _DISGUISED_XREF.fullmatch(o)):
                if isinstance(o, Literal):
                    yield names.get(s, s), p, Literal(bytes.fromhex(xref[1]).decode())
            elif s in instances and (p, o) == (RDF.type, OWL.Class):
                yield s, p, OWL.NamedIndividual
            elif not is_filling and not (_DISGUISE in o and _is_supplied(p, o)):
                yield names.get(s, s), names.get(p, p), names.get(o, o)
        for subject, relation, object_ in self._assertions:
            predicate = RDF.type if relation is None else self._iri(relation)
            yield self._iri(subject), names.get(predicate, predicate), self._iri(object_)

    def _line(self, line: str) -> str:
        clause = _CLAUSE.fullmatch(line)
        if clause is None:
            line = line.strip()
            if line.startswith("["):
                self._kind = line[1:].partition("]")[0]
            return "" if line.startswith("!") else line.replace("[Instance]", "[Term]")
        tag, value = clause.groups()
        return self._in_frame(tag, value) if self._kind else self._in_header(tag, value)

    def _in_header(self, tag: str, value: str) -> str:
        words = value.split() or [""]
        self._header[tag] = words[0]
        if tag == "idspace" and len(words) > 1:
            self._spaces[words[0]] = words[1]
        return _annotation(tag, value) if tag in ("date", "saved-by") else _clause(tag, value)

    def _in_frame(self, tag: str, value: str) -> str:
        if tag == "id":
            self._id = value.partition(" ")[0]
            if self._kind == "Instance":
                self._instances.add(self._id)
        elif tag == "xref" and (xref := _XREF.fullmatch(value)):
            is_relation = self._kind == "Typedef"
            if is_relation and ":" not in self._id and _PLAIN_XREF.fullmatch(xref[1]):
                self._shorthands.setdefault(self._id, []).append(xref[1])
            # fastobo would make a relation equivalent to each of its xrefs.
            value = (_disguised(xref[1]) if is_relation else _readable(xref[1])) + xref[2]
        elif tag in ("def", "synonym") and (parts := _WITH_XREFS.fullmatch(value)):
            scope = parts[2].strip() or "RELATED" * (tag == "synonym")
            xrefs = _LISTED_XREF.sub(lambda x: _readable(x[1]) if x[1] else x[0], parts[3])
            value = f"{parts[1]} {scope} [{xrefs}]{parts[4]}"
        elif tag in ("instance_of", "relationship") and self._kind == "Instance":
            words = re.split(r"\s[!{]", value)[0].split()
            if len(words) == 1 + (tag == "relationship"):
                self._assertions.append((self._id, words[0] if words[1:] else None, words[-1]))
                return ""
        elif "gci_" in value and len(condition := dict(_CONDITION.findall(value))) == 2:
            self._general.append(
                f"[Term]\nid: {_DISGUISE}:g{len(self._general)}\nintersection_of: {self._id}\n"
                f"intersection_of: {condition['relation']} {condition['filler']}\n{tag}: {value}"
            )
            return ""
        elif not _KNOWN.fullmatch(tag):
            return _annotation(tag, value)
        return _clause(tag, value)

    def _iri(self, name: str) -> URIRef:
        if _URL.match(name):
            return URIRef(name)
        prefix, colon, local = name.partition(":")
        if colon:
            return URIRef(self._spaces.get(prefix, f"{OBO}{prefix}_") + local)
        return URIRef(f"{self._name if _URL.match(self._name) else OBO + self._name}#{name}")


def _is_supplied(predicate: Any, value: Any) -> bool:
    """Whether this is the namespace that the file lacked, or the id of a general axiom."""
    return predicate.startswith(_IN_OWL) and str(value).partition(":")[0] == _DISGUISE


def _clause(tag: str, value: str) -> str:
    """fastobo takes a string that has no datatype for a name."""
    if tag == "property_value" and (untyped := _UNTYPED.match(value)):
        value = f"{untyped[0]} xsd:string{value[untyped.end() :]}"
    return f"{tag}: {value}"


def _annotation(tag: str, value: str) -> str:
    text = _unescaped(re.split(r"\s!", value)[0]).replace("\\", "\\\\").replace('"', '\\"')
    return f'property_value: {_IN_OWL}{tag} "{text}" xsd:string'


def _readable(xref: str) -> str:
    return xref if _PLAIN_XREF.fullmatch(xref) else _disguised(xref)


def _disguised(xref: str) -> str:
    return f"{_DISGUISE}:x{_unescaped(xref).encode().hex()}"


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text)
