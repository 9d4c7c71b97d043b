"""A chase, written from the rules of OWL 2 QL. It shares no code with the product.

It reasons over abstract axioms and never reads RDF; `spelling` turns the same axioms into triples.

    role    (property, inverted)
    class   IRI | ("some", role, class) | ("data", property, datatype) | ("and", classes)
            | ("or", classes) | ("not", class)
    axiom   (kind, ...) as `Chase._apply` and `Chase._clashes` list them
"""

import itertools
from collections import defaultdict
from decimal import Decimal
from functools import cached_property

from rdflib import OWL, RDF, RDFS, XSD, BNode, Literal, Namespace, URIRef, Variable

EX = Namespace("http://example.org/")
THING, NOTHING, TOP, BOTTOM = (
    OWL.Thing,
    OWL.Nothing,
    OWL.topObjectProperty,
    OWL.bottomObjectProperty,
)

# Each datatype by a few values that tell it from the others.
VALUES = {
    XSD.nonNegativeInteger: frozenset([1]),
    XSD.integer: frozenset([1, -1]),
    XSD.decimal: frozenset([1, -1, Decimal("1.5")]),
    XSD.string: frozenset(["x"]),
    RDFS.Literal: frozenset([1, -1, Decimal("1.5"), "x", True]),
}


class Unnamed:
    """An invented individual. It may have descendants for `depth` more levels."""

    def __init__(self, origin, depth):
        self.origin = origin
        self.depth = depth

    def __repr__(self):
        return repr(self.origin)


class UnnamedValue:
    def __init__(self, origin, possible):
        self.origin = origin
        self.possible = possible

    __repr__ = Unnamed.__repr__


def is_value(node):
    return isinstance(node, Literal | UnnamedValue)


def possible_values(node):
    return node.possible if isinstance(node, UnnamedValue) else frozenset([node.value])


class Chase:
    """A model of the positive axioms, deep enough for `depth` existential variables."""

    def __init__(self, axioms, depth=1):
        self.axioms = axioms
        self.depth = depth
        self.types = defaultdict(set)
        self.edges = set()
        self.successors = defaultdict(set)
        self.excluded = set()
        self._invented = set()
        self._seen_expressions = set()
        self._changed = True
        self.add_type(Unnamed("anyone", depth), THING)
        for kind, *parts in axioms:
            if kind == "type":
                self.add_type(parts[0], THING)
                self.add_type(*parts)
            elif kind == "edge":
                self.add_edge(parts[0], (parts[1], False), parts[2])
        while self._changed:
            self._changed = False
            for node in list(self.types):
                self.add_edge(node, (TOP, False), node)
            for _, x, y in list(self.edges):
                if not is_value(y):
                    self.add_edge(x, (TOP, False), y)
                    self.add_edge(y, (TOP, False), x)
            for axiom in axioms:
                self._apply(*axiom)

    def add_edge(self, x, role, y):
        name, inverted = role
        x, y = (y, x) if inverted else (x, y)
        if (name, x, y) not in self.edges:
            self._changed = True
            self.edges.add((name, x, y))
            self.successors[x, (name, False)].add(y)
            self.successors[y, (name, True)].add(x)
            for node in (x, y):
                if not is_value(node):
                    self.add_type(node, THING)

    def pairs(self, role):
        found = [(x, y) for name, x, y in self.edges if name == role[0]]
        return [(y, x) for x, y in found] if role[1] else found

    def add_type(self, node, class_):
        if isinstance(class_, URIRef):
            self._changed |= class_ not in self.types[node]
            self.types[node].add(class_)
        elif class_[0] == "and":
            for part in class_[1]:
                self.add_type(node, part)
        elif class_[0] == "not":
            self.excluded.add((node, class_[1]))
        elif (node, class_) not in self._invented:
            self._invented.add((node, class_))
            self._invent(node, class_)

    def _invent(self, node, class_):
        kind, role, filler = class_
        if kind == "data":
            self.add_edge(node, (role, False), UnnamedValue((node, class_), VALUES[filler]))
            return
        depth = node.depth - 1 if isinstance(node, Unnamed) else self.depth
        if class_ not in self._seen_expressions:
            self._seen_expressions.add(class_)
            depth = self.depth
        if depth >= 0:
            witness = Unnamed((node, class_), depth)
            self.add_edge(node, role, witness)
            self.add_type(witness, filler)

    def is_member(self, node, class_):
        if isinstance(class_, URIRef):
            return class_ in self.types.get(node, ())
        kind, *parts = class_
        if kind in ("and", "or"):
            return (all if kind == "and" else any)(self.is_member(node, c) for c in parts[0])
        if kind == "some":
            return any(self.is_member(y, parts[1]) for y in self.successors[node, parts[0]])
        values = self.successors[node, (parts[0], False)]
        return any(possible_values(value) <= VALUES[parts[1]] for value in values)

    def _include(self, narrow, wide):
        for node in list(self.types):
            if self.is_member(node, narrow):
                self.add_type(node, wide)

    def _include_role(self, narrow, wide):
        for x, y in self.pairs(narrow):
            self.add_edge(x, wide, y)

    def _apply(self, kind, *parts):
        if kind in ("subclass", "equivalent"):
            self._include(*parts)
        if kind == "equivalent":
            self._include(*reversed(parts))
        if kind in ("subrole", "equivalent roles"):
            self._include_role(*parts)
        if kind == "equivalent roles":
            self._include_role(*reversed(parts))
        if kind in ("inverse", "symmetric"):
            one, other = parts[0], parts[-1]
            self._include_role((one, False), (other, True))
            self._include_role((other, False), (one, True))
        if kind == "reflexive":
            for node in list(self.types):
                self.add_edge(node, (parts[0], False), node)
        if kind in ("domain", "range"):
            for x, y in self.pairs(parts[0]):
                self.add_type(x if kind == "domain" else y, parts[1])
        if kind == "data range":
            for _, value in self.pairs((parts[0], False)):
                if isinstance(value, UnnamedValue) and not value.possible <= VALUES[parts[1]]:
                    value.possible &= VALUES[parts[1]]
                    self._changed = True

    @cached_property
    def consistent(self):
        return not (
            any(NOTHING in classes for classes in self.types.values())
            or any(name == BOTTOM for name, _, _ in self.edges)
            or any(self.is_member(node, class_) for node, class_ in self.excluded)
            or any(is_value(y) and not possible_values(y) for _, _, y in self.edges)
            or any(self._clashes(*axiom) for axiom in self.axioms)
        )

    def _clashes(self, kind, *parts):
        if kind == "disjoint":
            return any(sum(self.is_member(n, c) for c in parts[0]) > 1 for n in list(self.types))
        if kind == "disjoint roles":
            pairs = [set(map(_by_value, self.pairs(role))) for role in parts[0]]
            return any(one & other for one, other in itertools.combinations(pairs, 2))
        if kind == "asymmetric":
            return bool(set(self.pairs((parts[0], False))) & set(self.pairs((parts[0], True))))
        if kind == "irreflexive":
            return any(x == y for x, y in self.pairs((parts[0], False)))
        if kind == "different":
            return len(set(parts[0])) < len(parts[0])
        if kind == "data range":
            values = (value for _, value in self.pairs((parts[0], False)))
            return any(not possible_values(value) <= VALUES[parts[1]] for value in values)
        return False


def _by_value(pair):
    return pair[0], pair[1].value if isinstance(pair[1], Literal) else pair[1]


def terms_of(thing):
    if isinstance(thing, tuple | list):
        return [term for part in thing for term in terms_of(part)]
    return [thing] if isinstance(thing, URIRef | BNode | Literal) else []


def is_named(node):
    return isinstance(node, URIRef | BNode | Literal)


class Oracle:
    """The entailed graph of some axioms, as the manual defines it."""

    A, B = EX.assumed_a, EX.assumed_b

    def __init__(self, axioms, asserted, depth=1):
        self.axioms = list(axioms)
        self.asserted = set(asserted)
        self.chase = Chase(self.axioms, depth)

    def assuming(self, *facts, depth=1):
        return Chase([*self.axioms, *facts], depth)

    @cached_property
    def model(self):
        """All class and property assertions, those about unnamed individuals too."""
        chase = self.chase
        facts = {(x, RDF.type, c) for x, classes in chase.types.items() for c in classes}
        facts |= {(x, name, y) for name, x, y in chase.edges}
        apart = self.assuming(("edge", self.A, TOP, self.B))
        total = {name for name, x, y in apart.edges if (x, y) == (self.A, self.B)}
        return facts | {(x, p, y) for p in total for x in chase.types for y in chase.types}

    def informative(self, facts):
        return {fact for fact in facts if fact[1] != TOP and fact[1:] != (RDF.type, THING)}

    @cached_property
    def closure(self):
        """What a predicate variable reaches."""
        named = {fact for fact in self.model if is_named(fact[0]) and is_named(fact[2])}
        return self.asserted | self.informative(named)

    def facts_for(self, predicate, object_):
        if isinstance(predicate, Variable):
            return self.asserted | self.informative(self.model)
        facts = {fact for fact in self.asserted | self.model if fact[1] == predicate}
        if predicate == RDF.type:
            own = isinstance(object_, Variable | BNode)
            return facts | {f for f in self.characteristics if not own or f[0] not in (TOP, BOTTOM)}
        holds = getattr(self, f"_{predicate.fragment}", None)
        return facts if holds is None else facts | {(s, predicate, o) for s, o in holds()}

    def answers(self, triples, columns, existential=False):
        """The rows of a basic graph pattern, duplicates included."""
        rows, may_be_unnamed = [{}], BNode if existential else ()
        for index, triple in enumerate(triples):
            matches = (_unify(triple, fact) for fact in self.facts_for(*triple[1:]))
            shared = [term for term in triple if rows and term in rows[0]]
            partners = defaultdict(list)
            for match in matches:
                if match is not None and all(
                    is_named(t) or isinstance(v, may_be_unnamed) for v, t in match.items()
                ):
                    partners[tuple(match[v] for v in shared)].append(match)
            rows = [
                row | match for row in rows for match in partners[tuple(row[v] for v in shared)]
            ]
            if existential:
                needed = {*columns, *(term for later in triples[index + 1 :] for term in later)}
                distinct = {
                    frozenset(item for item in row.items() if item[0] in needed) for row in rows
                }
                rows = [dict(row) for row in distinct]
        return [tuple(row.get(column) for column in columns) for row in rows]

    def _names(self, letters):
        # A fact names its class or property second; its other terms are individuals.
        named = [
            a[2] if a[0] in ("type", "edge") else a for a in self.axioms if a[0] != "different"
        ]
        used = {t for t in terms_of(named) if isinstance(t, URIRef) and t.startswith(str(EX))}
        return sorted(term for term in used if term.removeprefix(str(EX)) in letters)

    @cached_property
    def classes(self):
        return [*self._names(list("ABCD")), THING, NOTHING]

    @cached_property
    def roles(self):
        return [*self._names(list("pqr")), TOP, BOTTOM]

    def _follows(self, facts, holds):
        chase = self.assuming(*facts)
        return not chase.consistent or holds(chase)

    def _impossible(self, *facts):
        return not self.assuming(*facts).consistent

    def _below(self, names, fact, holds):
        found = []
        for narrow in names[0]:
            chase = self.assuming(fact(narrow))
            found += [
                (narrow, wide) for wide in names[1] if not chase.consistent or holds(chase, wide)
            ]
        return found

    def _subClassOf(self):
        names = self.classes, self.classes
        return self._below(
            names, lambda c: ("type", self.A, c), lambda m, d: m.is_member(self.A, d)
        )

    def _subroles(self, x, y):
        def edge(p):
            return "edge", self.A, p, self.B

        return self._below((self.roles, self.roles), edge, lambda m, q: (q, x, y) in m.edges)

    def _subPropertyOf(self):
        return self._subroles(self.A, self.B)

    def _ends(self, node):
        def edge(p):
            return "edge", self.A, p, self.B

        return self._below((self.roles, self.classes), edge, lambda m, c: m.is_member(node, c))

    def _domain(self):
        return self._ends(self.A)

    def _range(self):
        return self._ends(self.B)

    def _equivalentClass(self):
        return _mutual(self._subClassOf())

    def _equivalentProperty(self):
        return _mutual(self._subPropertyOf())

    def _inverseOf(self):
        return _mutual(self._subroles(self.B, self.A))

    def _disjointWith(self):
        pairs = itertools.product(self.classes, repeat=2)
        return [
            (c, d) for c, d in pairs if self._impossible(("type", self.A, c), ("type", self.A, d))
        ]

    def _propertyDisjointWith(self):
        pairs = itertools.product(self.roles, repeat=2)
        return [
            pair for pair in pairs if self._impossible(*(("edge", self.A, p, self.B) for p in pair))
        ]

    def _differentFrom(self):
        listed = {node for axiom in self.axioms if axiom[0] == "different" for node in axiom[1]}
        nodes = listed | {node for node in self.chase.types if is_named(node)}

        def merged(x, y):
            def same(node):
                return x if node == y else node

            for kind, *parts in self.axioms:
                if kind == "type":
                    parts[0] = same(parts[0])
                elif kind == "edge":
                    parts = map(same, parts)
                elif kind == "different":
                    parts = [tuple(map(same, parts[0]))]
                yield kind, *parts

        pairs = itertools.permutations(nodes, 2)
        return [pair for pair in pairs if not Chase(list(merged(*pair))).consistent]

    @cached_property
    def characteristics(self):
        a, b, found = self.A, self.B, set()
        for p in self.roles:
            forth, back = ("edge", a, p, b), ("edge", b, p, a)
            holding = {
                OWL.SymmetricProperty: self._follows([forth], lambda m, p=p: (p, b, a) in m.edges),
                OWL.AsymmetricProperty: self._impossible(forth, back),
                OWL.IrreflexiveProperty: self._impossible(("edge", a, p, a)),
                OWL.ReflexiveProperty: (p, a, a) in self.assuming(("type", a, THING)).edges,
            }
            found |= {(p, RDF.type, kind) for kind, holds in holding.items() if holds}
        return found


def _mutual(pairs):
    return [(x, y) for x, y in pairs if (y, x) in pairs]


def _unify(triple, fact):
    row = {}
    for wanted, term in zip(triple, fact):
        if (
            row.setdefault(wanted, term) if isinstance(wanted, Variable | BNode) else wanted
        ) != term:
            return None
    return row
