"""`instances` and `class_query`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rdflib import BNode, Graph, URIRef, Variable
from rdflib.term import Node

from rdflib_owlql import stack
from rdflib_owlql.answering.answers import asserted, solutions
from rdflib_owlql.answering.doubts import warn_if_incomplete
from rdflib_owlql.answering.session import Session, open_session
from rdflib_owlql.answering.strategies import rewriter_for
from rdflib_owlql.errors import OptionError, ParseError, UnsupportedError
from rdflib_owlql.options import read_options
from rdflib_owlql.rewriting.class_expressions import is_complete
from rdflib_owlql.schema import expressions
from rdflib_owlql.schema.expressions import ClassExpression, ExpressionReader
from rdflib_owlql.schema.spelling import Speller
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import limits
from rdflib_owlql.sparql.algebra import (
    Bgp,
    Fact,
    Pattern,
    SetOf,
    Term,
    Triple,
    fresh_blank,
)
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.tasks.check import require_consistency
from rdflib_owlql.tasks.instances import closed_world as closed
from rdflib_owlql.tasks.instances.manchester import read_manchester
from rdflib_owlql.tasks.instances.names import Names
from rdflib_owlql.tasks.rewrite import as_text
from rdflib_owlql.tasks.views import beneath_view

_MEMBER = Variable("x")
_ADVICE = "; to take the entailed graph as complete, pass closed_world=True"


def instances(
    graph: Graph, expression: object, closed_world: bool = False, **options: Any
) -> set[Node]:
    """The members of a class expression: Manchester syntax, or a node of the graph that spells one.

    By default they are the certain members, and `not C` means provably not in C.
    """
    graph, options = beneath_view(graph, options)
    with open_session(graph, read_options(options)) as session:
        require_consistency(session)
        tree = _read(expression, session)
        query = _query(tree, closed_world)
        session = session.within(session.scope, query)
        if closed_world:
            rows = solutions(session, query, {})
        else:
            pattern = session.prepared((instances, tree), lambda: _certain(tree, session))
            warn_if_incomplete(session, query)
            rows = session.evaluate(pattern)
    return {row[_MEMBER] for row in rows}


def class_query(expression: object, **options: Any) -> str:
    """The SELECT query for `instances`, to run with `processor="owlql"` or to give to `rewrite`.

    Local names, labels, prefixes and nodes are looked up in `schema`.
    """
    closed_world = options.pop("closed_world", False)
    settings = read_options(options)
    graph = Graph() if settings.schema is None else settings.schema
    with open_session(graph, replace(settings, schema=None)) as session:
        require_consistency(session)
        tree = _read(expression, session)
        if not closed_world:
            stack.with_deep_stack(lambda: _certain(tree, session))
    if any(isinstance(term, BNode) for term in expressions.terms(tree)):
        raise UnsupportedError("the expression has a blank individual, which a query cannot name")
    query = _query(tree, closed_world)
    return as_text(query, query.pattern, dict(graph.namespaces()))


def _read(given: Any, session: Session) -> ClassExpression:
    # The objects of rdflib.extras.infixowl know their node and their graph.
    node, own = getattr(given, "identifier", given), getattr(given, "graph", None)

    def about(term: Term) -> Iterable[Fact]:
        if not isinstance(term, BNode):
            return ()
        told: Any = own.triples((term, None, None)) if isinstance(own, Graph) else ()
        return {*told, *session.ontology.axioms.about(term), *asserted(session, (term, None, None))}

    if isinstance(node, URIRef | BNode):
        tree = ExpressionReader(about).expression(node)
        if isinstance(tree, BNode):
            raise ParseError(f"the node {node.n3()} spells no class expression in this graph")
    elif isinstance(given, str):
        tree = read_manchester(str(given), Names(session).resolve)
    else:
        raise OptionError(f"a class expression is text or a node, not {type(given).__name__}")
    limits.require(
        sum(1 for _ in expressions.parts(tree)),
        expressions.MAX_PARTS,
        "parts in a class expression",
    )
    if expressions.is_data_range(tree):
        raise ParseError("this is a data range; write a property and `some` before it")
    return tree


def _certain(tree: ClassExpression, session: Session) -> Pattern:
    try:
        pattern = rewriter_for(session).instances(_MEMBER, tree)
    except UnsupportedError as reason:
        raise UnsupportedError(f"{reason}{_ADVICE}") from None
    if not is_complete(tree):
        raise UnsupportedError(
            f"OWL 2 QL cannot reason by cases, which this use of 'not' may need{_ADVICE}"
        )
    return pattern


def _query(tree: ClassExpression, closed_world: bool) -> Query:
    if not isinstance(closed_world, bool):
        raise OptionError(f"closed_world must be True or False, not {closed_world!r}")
    if closed_world:
        pattern = closed.members(_MEMBER, tree)
    else:
        speller = Speller(fresh_blank)
        class_ = speller.node(tree)
        pattern = Bgp(tuple(Triple(*fact) for fact in ((_MEMBER, TYPE, class_), *speller.facts)))
    return Query(
        "SELECT", pattern if isinstance(pattern, SetOf) else SetOf(pattern, (_MEMBER,)), (_MEMBER,)
    )
