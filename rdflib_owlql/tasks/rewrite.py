"""Rewritings as text, for any SPARQL 1.1 engine."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rdflib import Graph

from rdflib_owlql import deadlines, stack
from rdflib_owlql.answering.answers import asserted
from rdflib_owlql.answering.doubts import warn, warn_if_incomplete
from rdflib_owlql.answering.session import open_session
from rdflib_owlql.answering.strategies import (
    agnostic_rewriter,
    refuse_obstacles,
    rewriter_for,
    rewritten,
)
from rdflib_owlql.errors import OptionError, UnsupportedError
from rdflib_owlql.options import read_options
from rdflib_owlql.rewriting.basic_patterns import Rewriter
from rdflib_owlql.rewriting.clashes import all_clashes
from rdflib_owlql.rewriting.listing import Skolemiser
from rdflib_owlql.rewriting.schema_first import schema_first
from rdflib_owlql.schema.beyond.clauses import AUTO
from rdflib_owlql.schema.vocabulary import TYPE
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Pattern, Slice
from rdflib_owlql.sparql.grammar import built_in_prefixes
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.sparql.reader import read_query
from rdflib_owlql.sparql.terms import Spelling
from rdflib_owlql.sparql.writer import write_query


def rewrite(q: object, schema: Graph | None = None, **options: Any) -> str:
    """A SPARQL 1.1 query that gives over the asserted triples what `q` gives over the entailed.

    With `schema`, its classes and properties are filled in. Without, the text reads the axioms
    from the queried graph through property paths. It is then exact only if that graph has no
    symmetric property, and no restriction but `owl:someValuesFrom`, unqualified where it is on
    the left of an axiom.
    """
    prefixes = dict(schema.namespaces()) if isinstance(schema, Graph) else {}
    return rewritten_text(read_query(q, prefixes), {**options, "schema": schema})


def rewritten_text(query: Query, given: dict[str, Any]) -> str:
    options = read_options(given)
    is_saturating = options.schema is not None and options.strategy == "staged"
    if (
        any(each != AUTO or not is_saturating for each in options.rules)
        or options.check_consistency
    ):
        raise OptionError(
            "a rewriting is one query, so it takes neither rules nor check_consistency; "
            'with a schema, rules="auto" uses what needs no rule'
        )
    if query.form == "DESCRIBE":
        raise UnsupportedError(
            "an engine describes a resource by its asserted triples; rewrite a CONSTRUCT instead"
        )
    if options.schema is None:
        if given.get("strategy") == "staged":
            raise OptionError("the staged strategy needs a schema to fill in")
        rewriter = agnostic_rewriter(options.existential)
        with deadlines.limit(options.timeout):
            text = as_text(query, _rewritten(query, rewriter, Skolemiser()), {})
        for doubt in rewriter.doubts[:1]:
            warn(doubt)
        return text
    with open_session(
        options.schema, replace(options, schema=None), query=query, can_derive=False
    ) as session:
        if options.strategy == "paths":
            refuse_obstacles(session)
            rewriter = agnostic_rewriter(options.existential)
        else:
            rewriter = rewriter_for(session)
        skolemiser = Skolemiser()
        pattern = _rewritten(query, rewriter, skolemiser)
        if any(asserted(session, (None, TYPE, blank), limit=1) for blank in skolemiser.iris):
            raise UnsupportedError(
                "the graph asserts a member of a class expression, which query text cannot name; "
                "run the query instead, or rewrite it without a schema"
            )
        warn_if_incomplete(session, query, rewriter.doubts)
        return as_text(query, pattern, dict(options.schema.namespaces()))


def consistency_query() -> str:
    """One ASK query that is true on an inconsistent graph, under the conditions of `rewrite`."""
    clashes = all_clashes(agnostic_rewriter(existential=False).facts)
    arms = (Slice(build.project(clash.pattern, ()), 0, 1) for clash in clashes)
    query = Query("ASK", build.union(*arms))
    return as_text(query, query.pattern, {})


def as_text(query: Query, pattern: Pattern, prefixes: dict[str, Any]) -> str:
    given = {prefix: str(namespace) for prefix, namespace in prefixes.items()}
    spelling = Spelling({**built_in_prefixes(), **given, **query.prefixes})
    return stack.with_deep_stack(
        lambda: write_query(replace(query, pattern=schema_first(pattern)), spelling)
    )


def _rewritten(query: Query, rewriter: Rewriter, skolemiser: Skolemiser) -> Pattern:
    return stack.with_deep_stack(lambda: skolemiser.named(rewritten(query.pattern, rewriter)))
