"""Random ontologies and queries, over so few names that their axioms meet."""

from decimal import Decimal

from hypothesis import strategies as st
from rdflib import OWL, RDF, RDFS, XSD, BNode, Literal, Variable

from tests.oracle import BOTTOM, EX, NOTHING, THING, TOP, VALUES

CLASSES = [EX.A, EX.B, EX.C, EX.D]
PROPERTIES = [EX.p, EX.q, EX.r]
DATA_PROPERTIES = [EX.d, EX.e]
INDIVIDUALS = [EX.a, EX.b, EX.c]
LITERALS = [Literal(1), Literal("1", datatype=XSD.int), Literal(-1), Literal(Decimal("1.5")), Literal("x")]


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
    fact = weighted(
        (4, tagged("type", individual, named_class)),
        (4, tagged("edge", individual, named_property, individual)),
        (2 * data, tagged("edge", individual, data_property, st.sampled_from(LITERALS))),
    )
    parts = st.lists(axiom, min_size=3, max_size=7), st.lists(fact, min_size=2, max_size=5)
    return st.tuples(*parts).map(lambda lists: lists[0] + lists[1])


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


_CLASS_PREDICATES = [RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith]
_PROPERTY_PREDICATES = [RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf, OWL.propertyDisjointWith]
_KINDS = [OWL.SymmetricProperty, OWL.AsymmetricProperty, OWL.ReflexiveProperty, OWL.IrreflexiveProperty]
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
