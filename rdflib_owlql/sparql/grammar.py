"""rdflib's parser and translator, mended in private copies.

The copies leave the application's own rdflib untouched. They are also ours alone to lock,
which matters because two threads that first use the grammar at once break it for good.
"""

from __future__ import annotations

import importlib.util
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import pyparsing
from rdflib import Graph, Literal, URIRef
from rdflib.paths import InvPath
from rdflib.plugins.sparql.parserutils import Comp, CompValue, Param, ParamList

from rdflib_owlql.errors import ParseError
from rdflib_owlql.sparql import limits

_Tree = TypeVar("_Tree")
_lock = threading.RLock()
_CODEPOINT = re.compile(r"\\\\|\\u([0-9A-Fa-f]{4})|\\U([0-9A-Fa-f]{8})")


class Names:
    """Resolves prefixed names and relative IRIs, and notes which given prefixes it used."""

    def __init__(self, given: Mapping[str, object], base: str | None) -> None:
        self.base = base or ""
        self.declared: dict[str, str] = {}
        self.borrowed: dict[str, str | None] = {}
        self.used: dict[str, str] = {}
        self._given = given

    def declare(self, prologue: Any) -> None:
        for declaration in prologue:
            if declaration.name == "Base":
                self.base = str(self.absolute(declaration.iri))
            else:
                self.declared[declaration.prefix or ""] = str(self.absolute(declaration.iri))

    def absolute(self, iri: URIRef) -> URIRef:
        return iri if ":" in iri else URIRef(iri, base=self.base)

    def expand(self, prefix: str, local: str) -> URIRef | None:
        namespace = self.declared.get(prefix)
        if namespace is None:
            given = self.borrowed[prefix] = given_namespace(self._given, prefix)
            namespace = built_in_prefixes().get(prefix) if given is None else given
        if namespace is None:
            return None
        self.used[prefix] = namespace
        return URIRef(namespace + re.sub(r"\\(.)", r"\1", local))


def given_namespace(given: Mapping[str, object], prefix: str) -> str | None:
    namespace = given.get(prefix)
    return None if namespace is None else str(namespace)


@cache
def built_in_prefixes() -> dict[str, str]:
    return {prefix: str(namespace) for prefix, namespace in Graph().namespaces()}


def translate_query(text: str, names: Names) -> CompValue:
    """The query in rdflib's algebra."""
    with _lock:
        prologue, tree = _parse(_parser().Query, text)
        names.declare(prologue)
        tree = _resolve(tree, names, text)
        if tree.name == "DescribeQuery" and not tree.var:
            tree["var"] = _in_scope(tree)
        pattern, columns = _translator().translate(tree)
        if tree.name == "SelectQuery" and not tree.projection:
            # rdflib takes the columns of `*` from a set, so their order would change between runs.
            written = list(dict.fromkeys(re.findall(r"[?$](\w+)", text)))
            columns.sort(key=lambda name: written.index(str(name)) if str(name) in written else -1)
        template = _translator().triples(tree.template) if tree.template else None
        if tree.name == "ConstructQuery" and tree.where.name != "FakeGroupGraphPatten":
            template = template or ()
        return CompValue(
            tree.name, p=pattern, PV=columns, template=template, datasetClause=tree.datasetClause
        )


def translate_update(text: str, names: Names) -> list[CompValue]:
    """The operations in rdflib's algebra."""
    with _lock:
        (tree,) = _parse(_parser().UpdateUnit, text)
        operations = []
        for prologue, request in zip(tree.prologue, tree.request or ()):
            names.declare(prologue)
            request = _resolve(request, names, text)
            operations.append(_translator().translateUpdate1(request, None))
        return operations


def translate_group(group: CompValue) -> CompValue:
    """Translates the pattern of an EXISTS, which rdflib leaves as parsed outside FILTER."""
    with _lock:
        translator = _translator()
        translated: CompValue = translator.translateGroupGraphPattern(
            translator.traverse(group, visitPost=translator.translatePath)
        )
        return translated


@contextmanager
def discarding(tree: _Tree) -> Iterator[_Tree]:
    """Takes a translated tree apart after use.

    It has a level for each operand of a long UNION, and pyparsing leaves it in a reference cycle.
    Python 3.13 would free it by recursion, on whichever thread next collects garbage.
    """
    try:
        yield tree
    finally:
        pending: list[object] = [tree]
        while pending:
            node = pending.pop()
            if isinstance(node, list):
                pending += node
            elif isinstance(node, CompValue):
                pending += [*node.values(), *vars(node).values()]
                # Only the links to operands: other nodes may be constants that rdflib shares.
                for link in node.keys() & {"p", "p1", "p2"}:
                    del node[link]


def _parse(rule: pyparsing.ParserElement, text: str) -> Any:
    limits.check_text(text)
    _furthest[0] = 0
    try:
        return rule.parse_string(_CODEPOINT.sub(_character, text), parse_all=True)
    except pyparsing.ParseBaseException as failure:
        raise _syntax_error(failure) from None
    except (ValueError, OverflowError) as failure:
        raise ParseError(f"not valid SPARQL: {failure}") from None


def _character(escape: re.Match[str]) -> str:
    digits = escape[1] or escape[2]
    return chr(int(digits, 16)) if digits else escape[0]


# A failed parse backs out to the start of the clause. The furthest token tried is the culprit.
_furthest = [0]


def _note_failure(_text: str, position: int, *_: object) -> None:
    _furthest[0] = max(_furthest[0], position)


def _syntax_error(failure: pyparsing.ParseBaseException) -> ParseError:
    text = failure.pstr
    position = min(max(failure.loc, _furthest[0]), len(text))
    position += len(text[position:]) - len(text[position:].lstrip())
    words = text[position : position + 40].split()
    found = repr(words[0]) if words else "the end of the text"
    line, column = pyparsing.lineno(position, text), pyparsing.col(position, text)
    return ParseError(f"SPARQL syntax error at {found}", line, column)


def _resolve(tree: CompValue, names: Names, text: str) -> Any:
    translator = _translator()

    def visit(node: object) -> object:
        if isinstance(node, URIRef):
            return names.absolute(node)
        if not isinstance(node, CompValue):
            return None
        match node.name:
            case "pname":
                prefix = node.prefix or ""
                iri = names.expand(prefix, node.localname or "")
                if iri is None:
                    raise _unknown_prefix(prefix, text)
                return iri
            case "literal":
                return Literal(node.string, lang=node.lang, datatype=node.datatype)
            case "InversePath":
                return InvPath(node.part)
            case "PathNegatedPropertySet":
                return CompValue("NegatedSet", members=node.part or [])
        return translator.translatePath(node)

    return translator.traverse(tree, visitPost=visit)


def _unknown_prefix(prefix: str, text: str) -> ParseError:
    use = re.search(rf"(?<![\w:/#<-]){re.escape(prefix)}:", text)
    position = use.start() if use else 0
    line, column = pyparsing.lineno(position, text), pyparsing.col(position, text)
    return ParseError(f"the prefix '{prefix}:' is not declared", line, column)


def _in_scope(tree: CompValue) -> list[object]:
    found: set[object] = set()
    _translator().traverse(tree.where, lambda node: _translator()._findVars(node, found))
    return list(found)


def _private_copy(name: str) -> Any:
    spec = importlib.util.find_spec(name)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def _parser() -> Any:
    parser = _private_copy("rdflib.plugins.sparql.parser")
    dot = pyparsing.Suppress(".")
    comment = "#" + pyparsing.rest_of_line

    # Loops where rdflib recurses once for each triple pattern.
    for rule, name, statement in (
        (parser.TriplesBlock, "triples", parser.TriplesSameSubjectPath),
        (parser.ConstructTriples, "template", parser.TriplesSameSubject),
    ):
        one = ParamList(name, statement)
        rule <<= (one + pyparsing.ZeroOrMore(dot + one) + pyparsing.Opt(dot)).ignore(comment)

    # rdflib forgets the IRI of `!^iri`.
    backward = Comp("InversePath", "^" + Param("part", parser.iri | parser.A))
    parser.PathOneInPropertySet.exprs[-1] = backward

    # rdflib gives every SERVICE clause the text of the first.
    service = pyparsing.original_text_for(parser.ServiceGraphPattern.expr).parse_with_tabs()

    def keep_text(text: str, position: int, tokens: pyparsing.ParseResults) -> None:
        tokens[0]["service_string"] = service.parse_string(text[position:])[0]

    parser.ServiceGraphPattern.add_parse_action(keep_text)

    for token in (parser.Var, parser.IRIREF, parser.GroupGraphPattern, parser.Expression):
        token.set_fail_action(_note_failure)
    for start in (parser.Query, parser.UpdateUnit):
        start.parse_with_tabs()
    return parser


@cache
def _translator() -> Any:
    translator = _private_copy("rdflib.plugins.sparql.algebra")
    # Its join ordering takes cubic time, and we choose our own.
    translator.reorderTriples = list
    # Simplifying would turn `FILTER(false)` into a constant, which it then takes for no filter.
    translator._simplifyFilters = lambda node: None
    return translator
