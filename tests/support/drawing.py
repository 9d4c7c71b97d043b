"""Random ontologies and queries, over so few names that their axioms meet."""

from decimal import Decimal

from hypothesis import strategies as st
from rdflib import OWL, RDF, RDFS, XSD, BNode, Literal, URIRef, Variable

from tests.support.oracle import BOTTOM, EX, NOTHING, THING, TOP, VALUES, is_named

CLASSES = [EX.A, EX.B, EX.C, EX.D]
PROPERTIES = [EX.p, EX.q, EX.r]
DATA_PROPERTIES = [EX.d, EX.e]
INDIVIDUALS = [EX.a, EX.b, EX.c]
LITERALS = [
    Literal(1),
    Literal("1", datatype=XSD.int),
    Literal(-1),
    Literal(Decimal("1.5")),
    Literal("x"),
]


def weighted(*choices):
    """Draws from (weight, strategy) pairs."""
    pool = [strategy for weight, strategy in choices for _ in range(weight)]
    return st.integers(0, len(pool) - 1).flatmap(pool.__getitem__)


def tagged(tag, *parts):
    return st.tuples(st.just(tag), *parts)


def several(strategy):
    return st.lists(strategy, min_size=2, max_size=3).map(tuple)


named_class = st.sampled_from(CLASSES)
named_property = st.sampled_from(PROPERTIES)
data_property = st.sampled_from(DATA_PROPERTIES)
datatype = st.sampled_from(list(VALUES))
# A class may be an individual too, and an individual need have no name.
individual = st.sampled_from([*INDIVIDUALS * 3, EX.A, BNode("someone")])
role = st.tuples(named_property, st.sampled_from([False, False, True]))
data_role = st.tuples(data_property, st.just(False))


def ontologies(negative=False, for_paths=False, data=True, top=True, existential=1):
    """Lists of axioms and facts. `for_paths` keeps to what the paths strategy accepts."""
    basic = weighted(
        (12, named_class),
        (5, tagged("some", role, st.just(THING))),
        (1, st.just(THING)),
        (2 * data, tagged("data", data_property, st.just(RDFS.Literal) if for_paths else datatype)),
    )
    qualified = tagged("some", role, named_class)
    simple = weighted(
        (10, named_class),
        (4 * existential, qualified),
        (2 * existential, tagged("some", role, st.just(THING))),
        (1, tagged("some", role, qualified)),
        (2 * data, tagged("data", data_property, datatype)),
        (2 * negative, tagged("not", basic)),
        (negative, st.just(NOTHING)),
    )
    right = weighted((6, simple), (1, tagged("and", several(simple))))
    axiom = weighted(
        (16, tagged("subclass", basic, right)),
        (1, tagged("subclass", tagged("or", several(basic)), right)),
        (3, tagged("equivalent", basic, basic)),
        (4, tagged("domain", role, right)),
        (4, tagged("range", role, right)),
        (6, tagged("subrole", role, role)),
        (1, tagged("equivalent roles", role, role)),
        (3, tagged("inverse", named_property, named_property)),
        (0 if for_paths else 2, tagged("symmetric", named_property)),
        (2, tagged("reflexive", named_property)),
        (top, tagged("subrole", st.just((TOP, False)), role)),
        (top, tagged("domain", st.just((TOP, False)), named_class)),
        (2 * data, tagged("subrole", data_role, data_role)),
        (2 * data, tagged("domain", data_role, right)),
        (2 * data * negative, tagged("data range", data_property, datatype)),
        (data * negative, tagged("disjoint roles", st.tuples(data_role, data_role))),
        (6 * negative, tagged("disjoint", several(basic))),
        (3 * negative, tagged("disjoint roles", several(role))),
        (negative, tagged("subrole", role, st.just((BOTTOM, False)))),
        (2 * negative, tagged("asymmetric", named_property)),
        (2 * negative, tagged("irreflexive", named_property)),
        (negative, tagged("different", several(individual))),
    )
    # Without one of these, few ontologies would invent an individual.
    demand = st.tuples(individual, named_class, qualified)
    demands = demand.map(
        lambda d: [("type", d[0], d[1]), ("subclass", d[1], d[2])] * (existential > 1)
    )
    fact = weighted(
        (4, tagged("type", individual, named_class)),
        (4, tagged("edge", individual, named_property, individual)),
        (2 * data, tagged("edge", individual, data_property, st.sampled_from(LITERALS))),
    )
    parts = st.lists(axiom, min_size=3, max_size=7), st.lists(fact, min_size=2, max_size=5)
    return st.tuples(*parts, demands).map(lambda lists: [each for part in lists for each in part])


X, Y, Z, C, P = map(Variable, "xyzcp")
BLANKS = [BNode("u"), BNode("v"), BNode("w")]


def patterns(nodes, size=3, variables=True):
    """Basic graph patterns about the given nodes."""
    node = st.sampled_from(nodes)
    triple = weighted(
        (8, st.tuples(node, st.just(RDF.type), named_class)),
        (1, st.tuples(node, st.just(RDF.type), st.just(THING))),
        (10, st.tuples(node, named_property, node)),
        (2, st.tuples(node, data_property, node)),
        (1, st.tuples(node, st.just(TOP), node)),
        (2 * variables, st.tuples(node, st.just(RDF.type), st.just(C))),
        (2 * variables, st.tuples(node, st.just(P), node)),
    )
    return st.lists(triple, min_size=1, max_size=size)


def pattern_from(oracle, random, size=3, blanks=0, variables=True):
    """A walk through the oracle's model, made general and sometimes spoiled.

    Patterns drawn blindly seldom match, and so would test little. `blanks` is how many unnamed
    individuals it may pass.
    """
    facts = sorted(oracle.informative(oracle.model) or oracle.model, key=repr)
    names, spare, spare_blanks = {}, [X, Y, Z], BLANKS[:blanks]
    triples = []
    for _ in range(random.randint(1, size)):
        near = [
            f for f in facts if not names or f[0] in names or (f[1] != RDF.type and f[2] in names)
        ]
        fitting = [
            f
            for f in near
            if len({n for n in _nodes(f) if not is_named(n)} - names.keys()) <= len(spare_blanks)
        ]
        if not fitting:
            break
        weights = [
            1 + 3 * (f not in oracle.asserted) + 8 * (not all(map(is_named, f))) for f in fitting
        ]
        (fact,) = random.choices(fitting, weights)
        for node in sorted(_nodes(fact), key=is_named):
            if node not in names:
                writable = isinstance(node, URIRef) and random.random() < 0.2
                pool = spare_blanks if not is_named(node) else [node] if writable else spare or [X]
                names[node] = pool.pop(0)
        subject, predicate, object_ = names[fact[0]], fact[1], fact[2]
        object_ = object_ if predicate == RDF.type else names[object_]
        luck = random.random()
        if luck < 0.1:
            subject = random.choice([*names.values()])
        elif luck < 0.2:
            predicate, object_ = (
                (predicate, random.choice(CLASSES))
                if predicate == RDF.type
                else (random.choice(PROPERTIES), object_)
            )
        elif luck < 0.3 and variables:
            predicate, object_ = (predicate, C) if predicate == RDF.type else (P, object_)
        triples.append((subject, predicate, object_))
        if random.random() < 0.2 and spare_blanks:
            # A second name for one individual makes a fork.
            names[random.choice(_nodes(fact))] = spare_blanks.pop(0)
    return triples or [(X, RDF.type, THING)]


def _nodes(fact):
    return [fact[0]] if fact[1] == RDF.type else [fact[0], fact[2]]


_CLASS_PREDICATES = [RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith]
_PROPERTY_PREDICATES = [
    RDFS.subPropertyOf,
    OWL.equivalentProperty,
    OWL.inverseOf,
    OWL.propertyDisjointWith,
]
_KINDS = [
    OWL.SymmetricProperty,
    OWL.AsymmetricProperty,
    OWL.ReflexiveProperty,
    OWL.IrreflexiveProperty,
]
_class_term = st.sampled_from([X, Y, X, Y, *CLASSES[:2], THING, NOTHING])
_property_term = st.sampled_from([X, Y, X, Y, *PROPERTIES[:2], TOP, BOTTOM])
_node_term = st.sampled_from([X, Y, X, Y, EX.a])
schema_triples = weighted(
    (3, st.tuples(_class_term, st.sampled_from(_CLASS_PREDICATES), _class_term)),
    (4, st.tuples(_property_term, st.sampled_from(_PROPERTY_PREDICATES), _property_term)),
    (2, st.tuples(_property_term, st.sampled_from([RDFS.domain, RDFS.range]), _class_term)),
    (2, st.tuples(_property_term, st.just(RDF.type), st.sampled_from(_KINDS))),
    (3, st.tuples(_node_term, st.just(OWL.differentFrom), _node_term)),
)


def select(triples):
    """The text of a query for all the variables of a pattern, and those variables."""
    columns = sorted({term for triple in triples for term in triple if isinstance(term, Variable)})
    block = " . ".join(" ".join(term.n3() for term in triple) for triple in triples)
    return f"SELECT {' '.join(c.n3() for c in columns) or '?none'} {{ {block} }}", columns
