"""Class expressions as queries."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdflib import BNode
from rdflib.extras import infixowl

from rdflib_owlql import ParseError, UnsupportedError, class_query, instances, rewrite
from tests.support import drawing
from tests.support.drawing import tagged
from tests.support.helpers import on_plain_oxigraph, turtle
from tests.support.oracle import EX, THING, Chase, is_named
from tests.support.spelling import graph_of

FAMILY = """
:Mother rdfs:subClassOf :Woman , [ owl:onProperty :hasChild ; owl:someValuesFrom :Person ] .
:Woman rdfs:subClassOf :Person ; owl:disjointWith :Man ; rdfs:label "adult female"@en .
:Man rdfs:subClassOf :Person . :hasChild rdfs:label "has child" .
:ann a :Mother ; :age 70 ; :name "Ann"@en . :bob a :Man ; :hasChild :cat , :dan ; :age "41"^^xsd:int .
:cat a :Woman ; :age 9.5 ; :likes :cat ; :name "Catherine" .
"""


def named(text):
    return {EX[name] for name in text.split()}


@pytest.mark.parametrize(
    ("expression", "certain", "closed"),
    [
        ("Woman and hasChild some Person", "ann", ""),
        ("'adult female' that 'has child' some owl:Thing", "ann", ""),
        (f"<{EX.Man}> OR :Mother", "ann bob", "ann bob"),
        ("not Man", "ann cat", "ann cat dan"),
        ("hasChild some (not Man)", "bob", "bob"),
        ("not (Man or Woman)", "", "dan"),
        ("inverse hasChild value bob", "cat dan", "cat dan"),
        ("inverse (hasChild) some Man and {dan, ann}", "dan", "dan"),
        ("likes Self", "cat", "cat"),
        ("hasChild min 1", "ann bob", "bob"),
        ("age value 70", "ann", "ann"),
        ('name value "Ann"@en', "ann", "ann"),
        ("age some integer", "ann bob", "ann bob"),
        ("age some xsd:decimal[> 9, <= 41]", "bob cat", "bob cat"),
        ('name some xsd:string[minLength 4, pattern "C.*"]', "cat", "cat"),
        ("age some (not xsd:integer)", "cat", "cat"),
        ("hasChild only Woman", None, "ann cat dan"),
        ("hasChild min 2", None, "bob"),
        ("Person and hasChild max 0 Woman", None, "ann cat"),
        ("hasChild exactly 1 Woman", None, "bob"),
        ("Man or not Man", None, "ann bob cat dan"),
    ],
)
def test_constructors(expression, certain, closed):
    graph = turtle(FAMILY)
    for closed_world, expected in ((False, certain), (True, closed)):
        if expected is None:
            for call in (
                lambda: instances(graph, expression),
                lambda: class_query(expression, schema=graph),
            ):
                with pytest.raises(UnsupportedError, match="closed_world=True"):
                    call()
            continue
        assert instances(graph, expression, closed_world) == named(expected)
        text = class_query(expression, schema=graph, closed_world=closed_world)
        assert {row.x for row in graph.query(text, processor="owlql")} == named(expected)
        assert {x for (x,) in on_plain_oxigraph(graph, rewrite(text, graph))} == named(expected)


def test_an_expression_built_with_infixowl():
    graph = turtle(FAMILY)
    has_child = infixowl.Restriction(EX.hasChild, graph=graph, someValuesFrom=EX.Person)
    expression = infixowl.Class(EX.Woman, graph=graph) & has_child
    assert instances(graph, expression) == instances(graph, expression.identifier) == named("ann")
    with pytest.raises(ParseError, match="spells no class expression"):
        instances(graph, BNode())


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("Woman and", "column 10: expected a class expression"),
        ("Woman and (hasChild some Person", r"column 32: expected '\)'"),
        ("hasChild min many", "column 14: expected a whole number"),
        ("Woman Man", "column 7"),
        ("Man or Womn", "column 8: no class is called Womn; did you mean :Woman"),
        (":Womn", "did you mean :Woman"),
        ("haschild some Man", "no property is called haschild; did you mean :hasChild"),
        ("'adult femal'", "did you mean 'adult female'"),
        ("zoo:Man", "'zoo:' is not bound"),
        ("Person", "ambiguous; write :Person or foaf:Person"),
        ("xsd:integer", "data range"),
    ],
)
def test_errors_point_at_the_place(expression, message):
    graph = turtle(FAMILY + ":eve a <http://xmlns.com/foaf/0.1/Person> .")
    with pytest.raises(ParseError, match=message):
        instances(graph, expression)


individual = st.sampled_from(drawing.INDIVIDUALS)
expressions = st.recursive(
    drawing.named_class
    | st.just(THING)
    | tagged("Self", drawing.role)
    | tagged("value", drawing.role, individual),
    lambda inner: st.one_of(
        tagged("not", inner),
        st.tuples(st.sampled_from(["and", "or"]), inner, inner),
        st.tuples(st.sampled_from(["some", "only"]), drawing.role, inner),
        st.tuples(
            st.sampled_from(["min", "max", "exactly"]), drawing.role, inner, st.integers(0, 2)
        ),
    ),
    max_leaves=5,
)


def manchester(expression):
    if not isinstance(expression, tuple):
        return expression.n3()
    kind, first, *rest = expression
    if kind == "not":
        return f"(not {manchester(first)})"
    if kind in ("and", "or"):
        return f"({manchester(first)} {kind} {manchester(rest[0])})"
    parts = [
        "inverse " * first[1] + first[0].n3(),
        kind,
        *map(str, rest[1:]),
        *map(manchester, rest[:1]),
    ]
    return f"({' '.join(parts)})"


def evaluate(expression, chase):
    """The set semantics, over the named part of the oracle's model."""
    everyone = set(filter(is_named, chase.types))
    if not isinstance(expression, tuple):
        return {node for node in everyone if expression in chase.types[node]}
    kind, first, *rest = expression
    if kind == "not":
        return everyone - evaluate(first, chase)
    if kind in ("and", "or"):
        return (set.intersection if kind == "and" else set.union)(
            evaluate(first, chase), evaluate(rest[0], chase)
        )
    values = {node: chase.successors[node, first] & everyone for node in everyone}
    if kind in ("Self", "value"):
        return {node for node in everyone if (rest or [node])[0] in values[node]}
    filler, number = evaluate(rest[0], chase), rest[-1]
    holds = {
        "some": lambda found: found & filler,
        "only": lambda found: found <= filler,
        "min": lambda found: len(found & filler) >= number,
        "max": lambda found: len(found & filler) <= number,
        "exactly": lambda found: len(found & filler) == number,
    }[kind]
    return {node for node in everyone if holds(values[node])}


@given(drawing.ontologies(top=False), expressions)
def test_the_closed_world_is_the_set_semantics(axioms, expression):
    graph, expected = graph_of(axioms), evaluate(expression, Chase(axioms))
    assert instances(graph, manchester(expression), closed_world=True) == expected
    text = class_query(manchester(expression), closed_world=True)
    assert {row.x for row in graph.query(text, processor="owlql", engine="rdflib")} == expected


def test_data_ranges_are_strict():
    graph = turtle(':a :name "Bob" . :b :name "Bob\\n" . :c :name :bob .')
    assert instances(graph, 'name some xsd:string[pattern "Bob"]') == named("a")
    assert instances(graph, "name min 1 rdfs:Literal", closed_world=True) == named("a b")
    for wrong, message in (
        ("name some xsd:integr", "did you mean xsd:integer"),
        ('name some xsd:string[pattern "("]', "cannot be used"),
        (r'name value "\U99999999"', "names no character"),
    ):
        with pytest.raises(ParseError, match=message):
            instances(graph, wrong)
