"""RDF4J's `sesame:directSubClassOf`, `directSubPropertyOf` and `directType`.

A link is direct if it is entailed, and no named class or property lies strictly between its ends.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from rdflib import RDFS, Variable

from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.schema_atoms import SchemaAtoms
from rdflib_owlql.schema.hierarchy import Condition, Hierarchy, Relation, ValueRestriction
from rdflib_owlql.schema.taxonomy import Taxonomy
from rdflib_owlql.schema.vocabulary import SESAME
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import Join, Lookup, Pattern, Term, fresh

_Pair = tuple[Term | None, ...]
_TYPING = (Relation.SUBCLASS, Relation.DOMAIN, Relation.RANGE)


def direct(facts: Assertions, subject: Term, predicate: Term, object_: Term) -> Pattern:
    if facts.ontology is None:
        raise UnsupportedError(
            f"<{predicate}> can be used only in a query, and rewritten only with `schema`"
        )
    schema, classes = SchemaAtoms(facts), facts.ontology.class_taxonomy
    if predicate == SESAME.directType:
        found = _most_specific(facts, classes, subject, object_)
    elif predicate == SESAME.directSubClassOf:
        tops: Pattern = build.one_of(object_, *classes.top)
        found = _links(classes, subject, object_, build.join(schema.classes(subject), tops))
    else:
        properties = facts.ontology.property_taxonomy
        tops = build.union(
            *(
                build.equate(schema.entailed(subject, RDFS.subPropertyOf, top), object_, top)
                for top in properties.top
            )
        )
        found = _links(properties, subject, object_, tops)
    return facts.any_of((subject, object_), facts.asserted(subject, predicate, object_), found)


def _links(taxonomy: Taxonomy, narrow: Term, wide: Term, to_top: Pattern) -> Pattern:
    """`to_top` pairs each name, those of the data too, with the top."""

    def match(known: _Pair) -> Collection[tuple[Term, ...]]:
        child, parent = known
        if child is None and parent is not None:
            return [(each, parent) for each in taxonomy.children(parent)]
        children = taxonomy.names if child is None else [child]
        return [(c, p) for c in children for p in taxonomy.parents(c) if parent in (None, p)]

    def placed(known: _Pair) -> Collection[tuple[Term, ...]]:
        outside = {*taxonomy.top, *taxonomy.empty}
        names = (*taxonomy.names, *outside) if known[0] is None else known[:1]
        return [(n,) for n in names if n is not None and (n in outside or taxonomy.parents(n))]

    return build.union(
        Lookup((narrow, wide), match), build.unless(to_top, Lookup((narrow,), placed))
    )


def _most_specific(facts: Assertions, taxonomy: Taxonomy, node: Term, class_: Term) -> Pattern:
    narrower = fresh("narrower")
    facts = replace(facts, hierarchy=_Nearest(facts.hierarchy, taxonomy))

    def typed(term: Term) -> Pattern:
        members = facts.members(node, term, shown=Relation.NAMED)
        return build.where(members, build.call("isIRI", term))

    def match(known: _Pair) -> Collection[tuple[Term, ...]]:
        narrow, wide = known
        if narrow is not None and wide is not None:
            return [(narrow, wide)] * (wide in taxonomy.above(narrow))
        children = taxonomy.names if narrow is None else [narrow]
        return [(c, p) for c in children for p in taxonomy.above(c) if wide in (None, p)]

    # Any other class lies below the top, also one that no axiom has.
    tops = build.one_of(class_, *taxonomy.top)
    beside_top = build.where(typed(narrower), build.not_(build.among(narrower, taxonomy.top)))
    # A node has few classes here, and a class may have many below it.
    below = Lookup((narrower, class_), match, degree=len(taxonomy.names))
    passed = build.union(build.join(typed(narrower), below), build.join(tops, beside_top))
    return build.unless(typed(class_), build.set_of(passed, (node, class_)))


@dataclass(frozen=True)
class _Nearest:
    """Of the classes that one triple gives a node, it may leave out all but the most specific.

    The direct types are among the rest, so a deep hierarchy is not listed for each node.
    """

    whole: Hierarchy
    taxonomy: Taxonomy

    @property
    def value_restrictions(self) -> Sequence[ValueRestriction]:
        return self.whole.value_restrictions

    def solve(self, conditions: Iterable[Condition], keep: Iterable[Variable] = ()) -> Pattern:
        asked = list(conditions)
        found = self.whole.solve(asked, keep)
        if not asked or asked[0].relation not in _TYPING:
            return found
        parts = found.parts if isinstance(found, Join) else (found,)
        return build.join(*(self._narrowed(part, asked[0]) for part in parts))

    def _narrowed(self, table: Pattern, step: Condition) -> Pattern:
        if not isinstance(table, Lookup) or set(table.arguments) != set(step.arguments):
            return table
        turn = 1 if table.arguments == step.arguments else -1

        @cache
        def nearest(source: Term) -> set[Term]:
            classes = {row[::turn][1] for row in table.match((source, None)[::turn])}
            return classes.difference(*map(self.taxonomy.parents, classes))

        def match(known: _Pair) -> Collection[tuple[Term, ...]]:
            source, class_ = known[::turn]
            sources = {row[::turn][0] for row in table.match(known)} if source is None else [source]
            return [(s, c)[::turn] for s in sources for c in nearest(s) if class_ in (None, c)]

        return Lookup(table.arguments, match)
