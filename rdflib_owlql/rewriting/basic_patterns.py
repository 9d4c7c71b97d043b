"""The rewriting pass: replaces each basic graph pattern by one over the asserted triples.

Everything around the basic graph patterns stays as it is.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rdflib import OWL, RDFS, Variable

from rdflib_owlql import stack
from rdflib_owlql.errors import ParseError, UnsupportedError
from rdflib_owlql.rewriting import atoms, schema_atoms
from rdflib_owlql.rewriting.assertions import Assertions
from rdflib_owlql.rewriting.atoms import Disjunction, Link, Rewritten
from rdflib_owlql.rewriting.class_expressions import ExpressionAxioms, Memberships, is_complete
from rdflib_owlql.rewriting.definitions import Use, spelled_in, uses_in
from rdflib_owlql.rewriting.tree_witnesses import TreeWitnessRewriter
from rdflib_owlql.rewriting.triples import is_plain_predicate, rewrite_triple
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.expressions import ClassExpression, Count, ExpressionReader
from rdflib_owlql.schema.hierarchy import Relation
from rdflib_owlql.schema.vocabulary import THING, TYPE
from rdflib_owlql.sparql import build, paths, walk
from rdflib_owlql.sparql.algebra import (
    Bgp,
    Fact,
    Pattern,
    Term,
    Triple,
    fresh,
    is_blank,
    variables_in,
)


@dataclass
class Rewriter:
    """Rewrites one query. `doubts` collects the reasons why rows may be missing.

    `defined` has a class for each expression that the axioms define.
    """

    facts: Assertions
    existential: bool = False
    max_linked: int | None = None
    defined: Mapping[Use, Term] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def rewrite(self, pattern: Pattern) -> Pattern:
        blocks = [each for each in walk.descendants(pattern) if isinstance(each, Bgp)]
        # rdflib lets two blocks share a blank node, which then joins them like a variable.
        uses = Counter(variable for block in blocks for variable in block.variables)
        local = {variable for variable, count in uses.items() if count == 1 and is_blank(variable)}

        def visit(node: Pattern) -> Pattern:
            if isinstance(node, Bgp):
                return self._shown(self._block(node, local.intersection(node.variables)))
            return walk.rebuild(node, visit)

        return visit(pattern)

    def instances(self, node: Variable, expression: ClassExpression) -> Pattern:
        memberships = Memberships(self.facts)
        query = memberships.of(node, self.defined.get((expression, False), expression))
        return self._shown(self._witnessed(query, memberships.existential, [node]))

    def _shown(self, pattern: Pattern) -> Pattern:
        return self.facts.shown(pattern, pattern.variables)

    def _block(self, block: Bgp, blanks: set[Variable]) -> Pattern:
        seen = [variable for variable in block.variables if variable not in blanks]
        unnamed = blanks if self.existential else set()
        try:
            read = self._with_expressions(block, blanks, seen)
        except UnsupportedError as reason:
            self.doubts.append(f"{reason}, so the query's expression only matches as plain triples")
            read = None
        # An expression that is read as such gives the subclasses of a restriction already.
        facts = self.facts if read is None else replace(self.facts, restrictions=())
        if unnamed:
            query = atoms.all_of(self._atoms(t, unnamed) for t in block.triples)
            plain = self._witnessed(query, unnamed, seen)
        else:
            plain = build.join(*(rewrite_triple(facts, triple) for triple in block.triples))
        if read is None:
            return plain
        if unnamed:
            return build.set_of(build.union(plain, read), seen)
        # Reading a restriction as plain triples keeps its matches, and their number.
        return build.union(plain, build.unless(read, build.set_of(plain, seen)))

    def _witnessed(
        self, query: Disjunction, existential: Collection[Variable], keep: Sequence[Term]
    ) -> Pattern:
        rewriter = TreeWitnessRewriter(self.facts, self.max_linked)
        nodes = variables_in(node for each in query for atom in each for node in atom.nodes)
        stops = [node for node in nodes if node not in existential and node not in keep]
        if not stops or not self.facts.has_invented:
            return rewriter.rewrite(query, existential, keep)
        # The stops of a path are variables, though no row shows them.
        found = rewriter.rewrite(query, existential, [*keep, *stops])
        return build.set_of(self.facts.shown(found, stops), keep)

    @stack.recursive
    def _atoms(self, triple: Triple, unnamed: Collection[Variable]) -> Disjunction:
        """The triple as atoms, so that those of its ends that are in `unnamed` may be so."""
        subject, predicate, object_ = triple.terms
        named = [(Rewritten(rewrite_triple(self.facts, triple)),)]
        if subject not in unnamed and object_ not in unnamed:
            return list(named)
        match predicate:
            case paths.Inverse(inner):
                return self._atoms(Triple(object_, inner, subject), unnamed)
            case paths.Alternative(options):
                steps = (self._atoms(Triple(subject, each, object_), unnamed) for each in options)
                return [conjunction for step in steps for conjunction in step]
            case paths.Sequence(legs):
                stops = [subject, *(fresh("node") for _ in legs[1:]), object_]
                return atoms.all_of(
                    self._atoms(t, unnamed) for t in map(Triple, stops, legs, stops[1:])
                )
            case paths.Repeat() | paths.Negated():
                self.doubts.append(
                    "a blank node at the end of a *, +, ? or ! path matches named nodes only"
                )
                return list(named)
            case Variable():
                typed = atoms.member(subject, object_, Relation.INFORMATIVE)
                as_type = (typed, Rewritten(build.one_of(predicate, TYPE)))
                return [(Link(subject, predicate, object_),), *[as_type] * (object_ != THING)]
        if predicate == OWL.differentFrom:
            self.doubts.append(
                "a blank node at an end of owl:differentFrom matches named nodes only"
            )
        if predicate == TYPE:
            kinds = schema_atoms.SchemaAtoms(self.facts).characteristics(subject, object_)
            return [(atoms.member(subject, object_),), *atoms.rewritten(kinds)]
        return (
            [(Link(subject, predicate, object_),)] if is_plain_predicate(predicate) else list(named)
        )

    def _with_expressions(
        self, block: Bgp, blanks: set[Variable], seen: list[Variable]
    ) -> Pattern | None:
        """The block with its class and property expressions read as such, if it has any."""
        facts = {
            t: (t.subject, t.predicate, t.object)
            for t in block.triples
            if isinstance(t.predicate, Term)
        }
        about = spelled_in(fact for fact in facts.values() if fact[0] in blanks)
        reader, memberships = (
            ExpressionReader(lambda node: about.get(node, ())),
            Memberships(self.facts),
        )
        read: dict[Triple, Disjunction] = {}
        try:
            for triple, fact in facts.items():
                if not about.keys().isdisjoint(fact) and fact not in about.get(fact[0], ()):
                    read[triple] = self._expression_atoms(fact, reader, memberships)
        except ParseError:
            return None
        rest = [t for t in block.triples if t not in read and facts.get(t) not in reader.read_facts]
        consumed = {fact[0] for fact in reader.read_facts}
        left_over = (v for triple in rest for v in triple.variables)
        in_atoms = (
            t for d in read.values() for c in d for atom in c for t in (*atom.nodes, *atom.names)
        )
        if not consumed or not consumed.isdisjoint((*left_over, *in_atoms)):
            return None
        if self.existential:
            query = atoms.all_of([*read.values(), *(self._atoms(t, blanks) for t in rest)])
            return self._witnessed(query, blanks | memberships.existential, seen)
        keep = [variable for variable in block.variables if variable not in consumed]
        parts = [rewrite_triple(self.facts, triple) for triple in rest]
        for query in read.values():
            used = {term for each in query for atom in each for term in (*atom.nodes, *atom.names)}
            parts.append(
                self._witnessed(query, memberships.existential, [v for v in keep if v in used])
            )
        return build.join(*parts)

    def _expression_atoms(
        self, fact: Fact, reader: ExpressionReader, memberships: Memberships
    ) -> Disjunction:
        subject, predicate, object_ = fact
        axioms = ExpressionAxioms(self.facts, self.max_linked)

        def class_(node: Term) -> ClassExpression:
            expression = reader.expression(node)
            uses = ((expression, is_wide) for each, is_wide in uses_in(fact) if each == node)
            expression = next(
                (self.defined[use] for use in uses if use in self.defined), expression
            )
            if not is_complete(expression):
                self.doubts.append(
                    "a complement inside another expression may need a case analysis"
                )
            return expression

        if predicate == TYPE:
            return memberships.of(subject, class_(object_))
        if predicate in schema_atoms.CLASS_PREDICATES:
            return atoms.rewritten(axioms.between(class_(subject), predicate, class_(object_)))
        if predicate in schema_atoms.END_PREDICATES:
            role: Role = reader.role(subject)
            role = role.inverse() if predicate == RDFS.range else role
            return atoms.rewritten(axioms.subsumed(Count(role, THING), class_(object_)))
        if predicate in schema_atoms.PROPERTY_PREDICATES:
            roles = schema_atoms.SchemaAtoms(self.facts)
            return atoms.rewritten(
                roles.between_roles(reader.role(subject), predicate, reader.role(object_))
            )
        raise ParseError("not a use of an expression")
