"""The oracle's abstract axioms as RDF (OWL 2 Mapping to RDF Graphs)."""

from rdflib import OWL, RDF, RDFS, XSD, BNode, Graph, Literal, URIRef

from tests.support.oracle import EX

_CHARACTERISTICS = {
    "symmetric": OWL.SymmetricProperty,
    "reflexive": OWL.ReflexiveProperty,
    "asymmetric": OWL.AsymmetricProperty,
    "irreflexive": OWL.IrreflexiveProperty,
    "transitive": OWL.TransitiveProperty,
    "functional": OWL.FunctionalProperty,
    "inverse functional": OWL.InverseFunctionalProperty,
}
_BOUNDS = XSD.minInclusive, XSD.maxExclusive
_GROUPS = {
    "disjoint": (OWL.disjointWith, OWL.AllDisjointClasses),
    "disjoint roles": (OWL.propertyDisjointWith, OWL.AllDisjointProperties),
    "different": (OWL.differentFrom, OWL.AllDifferent),
}


class Speller:
    def __init__(self):
        self.triples = []

    def node(self, *pairs):
        node = BNode()
        self.triples += [(node, predicate, object_) for predicate, object_ in pairs]
        return node

    def list(self, items):
        head = RDF.nil
        for item in reversed(list(items)):
            head = self.node((RDF.first, item), (RDF.rest, head))
        return head

    def role(self, role):
        return self.node((OWL.inverseOf, role[0])) if role[1] else role[0]

    def class_(self, class_):
        if isinstance(class_, URIRef) or not isinstance(class_, tuple):
            return class_
        kind, *parts = class_
        if kind in ("and", "or", "one of"):
            predicate = {"and": OWL.intersectionOf, "or": OWL.unionOf, "one of": OWL.oneOf}[kind]
            return self.node(
                (RDF.type, OWL.Class), (predicate, self.list(map(self.class_, parts[0])))
            )
        if kind == "not":
            return self.node((RDF.type, OWL.Class), (OWL.complementOf, self.class_(parts[0])))
        if kind in ("min", "max", "exactly"):
            role, count, filler = parts
            name = (
                {"exactly": "", "min": "min", "max": "max"}[kind]
                + "Qualified" * (filler is not None)
                + "Cardinality"
            )
            qualifier = [] if filler is None else [(OWL.onClass, self.class_(filler))]
            bound = OWL[name[0].lower() + name[1:]], Literal(count, datatype=XSD.nonNegativeInteger)
            return self.node(
                (RDF.type, OWL.Restriction), (OWL.onProperty, self.role(role)), bound, *qualifier
            )
        if kind == "self":
            loop = OWL.hasSelf, Literal(True)
            return self.node(
                (RDF.type, OWL.Restriction), (OWL.onProperty, self.role(parts[0])), loop
            )
        if kind == "between":
            facets = [
                self.node((facet, Literal(n))) for facet, n in zip(_BOUNDS, parts) if n is not None
            ]
            limited = (OWL.onDatatype, XSD.integer), (OWL.withRestrictions, self.list(facets))
            return self.node((RDF.type, RDFS.Datatype), *limited)
        role = parts[0] if kind == "data" else self.role(parts[0])
        constraint = {"only": OWL.allValuesFrom, "value": OWL.hasValue}.get(
            kind, OWL.someValuesFrom
        )
        return self.node(
            (RDF.type, OWL.Restriction), (OWL.onProperty, role), (constraint, self.class_(parts[1]))
        )

    def axiom(self, kind, *parts):
        if kind in _CHARACTERISTICS:
            return parts[0], RDF.type, _CHARACTERISTICS[kind]
        if kind in _GROUPS:
            pairwise, listed = _GROUPS[kind]
            members = list(map(self.role if kind == "disjoint roles" else self.class_, parts[0]))
            if len(members) == 2:
                return members[0], pairwise, members[1]
            return self.node((RDF.type, listed)), OWL.members, self.list(members)
        if kind == "edge":
            return parts
        if kind == "key":
            return self.class_(parts[0]), OWL.hasKey, self.list(parts[1])
        if kind == "no edge":
            target = OWL.targetValue if isinstance(parts[2], Literal) else OWL.targetIndividual
            about = zip((OWL.sourceIndividual, OWL.assertionProperty, target), parts)
            return self.node(*about), RDF.type, OWL.NegativePropertyAssertion
        if kind == "chain":
            return parts[1], OWL.propertyChainAxiom, self.list(map(self.role, parts[0]))
        role, class_ = self.role, self.class_
        left, predicate, right = {
            "type": (class_, RDF.type, class_),
            "subclass": (class_, RDFS.subClassOf, class_),
            "equivalent": (class_, OWL.equivalentClass, class_),
            "subrole": (role, RDFS.subPropertyOf, role),
            "equivalent roles": (role, OWL.equivalentProperty, role),
            "inverse": (class_, OWL.inverseOf, class_),
            "domain": (role, RDFS.domain, class_),
            "range": (role, RDFS.range, class_),
            "data range": (class_, RDFS.range, class_),
        }[kind]
        return left(parts[0]), predicate, right(parts[1])


def graph_of(axioms):
    speller, graph = Speller(), Graph()
    graph.bind("", EX)
    graph += [tuple(speller.axiom(*axiom)) for axiom in axioms]
    graph += speller.triples
    return graph
