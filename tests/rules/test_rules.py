"""Rule modules."""

import itertools

import owlrl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rdflib import OWL, RDF, Graph, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from rdflib_owlql import (
    IncompleteAnswerWarning,
    LimitError,
    OptionError,
    ParseError,
    RuleError,
    UnsupportedError,
    check,
    entailed,
    explain,
    instances,
    parse_rules,
)
from tests.support import drawing
from tests.support.drawing import tagged
from tests.support.helpers import (
    ENGINES,
    PREFIXES,
    expect,
    incompleteness_allowed,
    rows,
    run,
    trig,
    turtle,
)
from tests.support.oracle import EX
from tests.support.spelling import graph_of

MODULES = ["transitive", "same-as", "property-chains", "definitions"]


def program(text, **settings):
    return [parse_rules(f"@prefix : <{EX}> .\n{text}", **settings)]


@pytest.mark.parametrize("engine", ENGINES)
def test_coauthors_share_a_work_that_has_no_name(engine):
    rules = program("triple(?x, :wrote, !z), triple(?y, :wrote, !z) :- triple(?x, :coauthor, ?y) .")
    graph = turtle(':aho :coauthor :ullman ; :name "Aho" . :wrote rdfs:domain :Author .')
    options = {"rules": rules, "engine": engine}
    assert rows(graph, "SELECT ?x { ?x a :Author }", **options) == expect(":aho", ":ullman")
    assert not rows(graph, "SELECT * { ?x :wrote [] }", **options)
    assert not rows(graph, "SELECT * { ?x :wrote ?z }", existential=True, **options)
    shared = "SELECT ?n { [ :name ?n ] :wrote _:z . :ullman :wrote _:z }"
    assert rows(graph, shared, existential=True, **options) == expect('"Aho"')
    assert set(entailed(graph, **options)) == set(
        graph + turtle(":aho a :Author . :ullman a :Author .")
    )


def test_same_as_joins_two_sources():
    graph = turtle(':dbUllman :wrote :book ; owl:sameAs :yagoUllman . :yagoUllman :name "Ullman" .')
    query = "SELECT DISTINCT ?n { ?y :wrote ?z ; :name ?n }"
    with pytest.warns(IncompleteAnswerWarning, match='rules=\\["same-as"\\]'):
        assert not rows(graph, query)
    assert rows(graph, query, rules=["same-as"]) == expect('"Ullman"')


def test_the_animals_that_eat():
    graph = turtle(""":dog a :Animal . :Animal rdfs:subClassOf [ owl:onProperty :eats ; owl:someValuesFrom owl:Thing ] .
        :eats rdfs:range :Food .""")
    rules = program(
        "triple(?x, rdf:type, :Fed) :- triple(?x, :eats, _:meal), triple(_:meal, rdf:type, :Food) ."
    )
    assert rows(graph, "SELECT ?x { ?x a :Fed }", rules=rules) == expect(":dog")


def test_an_infinite_chain():
    rules = program("""b2(?x) :- triple(?x, rdf:type, :B1) .
        link(?x, !y) :- b2(?x) .  b2(?y) :- link(_, ?y) .  triple(?x, :p, ?y) :- link(?x, ?y) .""")
    graph = turtle(":a a :B1 .")
    query = "SELECT ?x ?y { { ?x :p _:b1 . _:b1 :p _:b2 } UNION { ?x :p _:b3 . _:b3 :p ?y } }"
    assert rows(graph, query, rules=rules, existential=True) == expect(":a -")
    assert run(graph, "ASK { :a :p [ :p [ :p [ :p [ :p [] ] ] ] ] }", rules=rules, existential=True)
    assert not run(graph, "ASK { _:u :p _:v . _:v :p _:u }", rules=rules, existential=True)
    assert not rows(graph, query, rules=rules)


CLIQUE = """
    node(?x) :- triple(?x, rdf:type, :Node) .  edge(?x, ?y) :- triple(?x, :edge, ?y) .
    less(?x, ?y) :- succ(?x, ?y) .  less(?x, ?z) :- succ(?x, ?y), less(?y, ?z) .
    max(?y) :- succ(_, ?y), ~succ(?y, _) .
    ism(!y, 0) .
    next(?x, ?w, !u), ism(!u, ?z), map(!u, ?z, ?w) :- ism(?x, ?y), succ(?y, ?z), node(?w) .
    map(?z, ?u, ?v) :- next(?x, _, ?z), map(?x, ?u, ?v) .
    noclique(?z) :- less(?x, ?y), map(?z, ?x, ?w), map(?z, ?y, ?u), ~edge(?w, ?u) .
    triple(:graph, :has, :clique) :- ism(?x, ?y), max(?y), ~noclique(?x) .
"""


def test_the_clique_program_needs_a_budget():
    graph = turtle(
        ":edge a owl:SymmetricProperty ; rdfs:domain :Node . :a :edge :b , :c . :b :edge :c . :c :edge :d ."
    )

    def has_clique(size, **settings):
        text = CLIQUE + " ".join(f"succ({i}, {i + 1}) ." for i in range(size))
        return bool(run(graph, "ASK { :graph :has :clique }", rules=program(text, **settings)))

    assert (has_clique(3, budget=10_000), has_clique(4, budget=10_000)) == (True, False)
    with pytest.raises(LimitError, match="budget of 100"):
        has_clique(4, budget=100)
    with pytest.raises(RuleError, match=r"line 8: outside TriQ-Lite.*\?x.*budget"):
        has_clique(3)


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("p(?x) :- q(?x)", ParseError, r"line 2, column 15: expected '\.'"),
        ("p(?x) :- q(nope:a) .", ParseError, "line 2, column 12: the prefix 'nope:'"),
        ("p(1) .\np(?x, ?y) :- q(?x, ?y) .", RuleError, "line 3: p has 1 arguments"),
        ("\np(?x, ?y) :- q(?x) .", RuleError, r"line 3: unsafe.*\?y.*p\(\?x, \?y\) :- q\(\?x\)"),
        ("p(?x) :- q(?x), ~r(?y) .", RuleError, r"unsafe.*\?y"),
        ("p(?x) :- q(?x, !y) .", RuleError, "!y is in the body"),
        ("p(?x) :- q(?x), ~r(?x) . r(?x) :- p(?x) .", RuleError, r"not stratified.*~r\(\?x\)"),
        ("p(!z) . q(?x, ?y) :- p(?x), p(?y) .", RuleError, r"not weakly guarded: \?x, \?y"),
    ],
)
def test_a_refusal_names_the_rule_the_variable_and_the_line(text, kind, message):
    with pytest.raises(kind, match=message):
        program(text)


def test_negation_minds_the_feedback_through_the_ontology():
    rules = program("""triple(?x, rdf:type, :Stray) :- triple(?x, rdf:type, :Dog), ~triple(?x, rdf:type, :Pet) .
        triple(?x, :owner, ?y) :- triple(?y, :feeds, ?x) .""")
    graph = turtle(":a a :Dog . :b a :Dog . :ann :feeds :a . :owner rdfs:domain :Pet .")
    assert rows(
        graph, "SELECT ?x { ?x a :Stray }", rules=[*rules, "definitions", "transitive"]
    ) == expect(":b")
    turtle(":Stray rdfs:subClassOf :Pet .", graph)
    with pytest.raises(RuleError, match="not stratified"):
        rows(graph, "SELECT ?x { ?x a :Stray }", rules=rules)


def test_a_derived_axiom_is_reasoned_with():
    rules = program("triple(?a, rdfs:subClassOf, ?b) :- triple(?a, :broader, ?b) .")
    graph = turtle(":rex a :Dog . :Dog :broader :Mammal . :Mammal :broader :Animal .")
    assert rows(graph, "SELECT ?x { ?x a :Animal }", rules=rules) == expect(":rex")


def test_every_door_takes_rules_and_none_goes_stale(tmp_path):
    path = tmp_path / "old.rls"
    path.write_text(
        f"@prefix : <{EX}> . triple(?x, rdf:type, :Old) :- triple(?x, :age, ?n), ?n > 60 ."
    )
    for graph in (
        turtle(":a :age 70 . :b :age 50 ."),
        turtle(":a :age 70 . :b :age 50 .", Graph(store="OWLQL")),
    ):
        assert rows(graph, "SELECT ?x { ?x a :Old }", rules=[path]) == expect(":a")
        assert len(graph) == 2
        graph.update(
            PREFIXES + "DELETE { ?x :age ?n } INSERT { :c :age ?n } WHERE { ?x a :Old ; :age ?n }",
            processor="owlql",
            rules=[path],
        )
        assert instances(graph, "Old", rules=[str(path)]) == {EX.c}
    path.write_text(path.read_text().replace("60", "40"))
    assert set(entailed(graph, rules=[path]).subjects(RDF.type, EX.Old)) == {EX.b, EX.c}
    with pytest.raises(OptionError, match="remote endpoint"):
        entailed(Graph(SPARQLStore("http://127.0.0.1:9/")), rules=["transitive"]).query("ASK {}")


def test_rules_apply_in_each_graph_of_a_dataset():
    dataset = trig(":p a owl:TransitiveProperty . :g { :a :p :b . :b :p :c } :h { :c :p :d }")
    assert rows(dataset, "SELECT ?g ?y { GRAPH ?g { :a :p ?y } }", rules=["transitive"]) == expect(
        ":g :b", ":g :c"
    )


def test_constraints_and_proofs():
    rules = [
        *program(
            ":- triple(?x, :in, ?x) .\nnear(?x) :- triple(?x, :in, :c) .\ntriple(?x, rdf:type, :Near) :- near(?x) ."
        ),
        "transitive",
    ]
    graph = turtle(
        ":in a owl:TransitiveProperty . :a :in :b . :b :in :c ; :p :z . :Near rdfs:subClassOf :Known ."
    )
    assert check(graph, rules=rules).consistent
    explanation = explain(graph, (EX.a, RDF.type, EX.Known), rules=rules)
    assert explanation.triples == set(graph) - {(EX.b, EX.p, EX.z)}
    steps = [line.strip() for line in str(explanation).splitlines()[-6:]]
    assert [line.partition(". ")[2] for line in steps[::2]] == [
        ":a :in :c .",
        "near(:a) .",
        ":a a :Near .",
    ]
    assert steps[1].startswith("by transitive, line 3")
    report = check(graph.add((EX.b, EX["in"], EX.a)), rules=rules)
    assert [clash.individuals for clash in report.clashes] == [(EX.a,), (EX.b,)]
    assert report.clashes[0].triples == set(
        turtle(":in a owl:TransitiveProperty . :a :in :b . :b :in :a .")
    )
    assert not check(
        turtle(":a owl:sameAs :b . [ a owl:AllDifferent ; owl:members (:a :b) ] ."),
        rules=["same-as"],
    ).consistent


def test_a_gap_is_passed_on_by_a_module():
    graph = turtle(
        ":p a owl:TransitiveProperty . :A owl:equivalentClass [ owl:onProperty :p ; owl:someValuesFrom :B ] ."
    )
    with pytest.warns(IncompleteAnswerWarning, match="transitive"):
        rows(graph, "SELECT ?x { ?x a :A }", rules=["definitions"])
    assert not check(graph, rules=MODULES).ignored
    # The value that makes :b an :A has no name, so the modules cannot reach it from :a.
    turtle(":a :p :b . :b a :A .", graph)
    with pytest.warns(IncompleteAnswerWarning, match='not fully used.*rules="auto"'):
        assert rows(graph, "SELECT ?x { ?x a :A }", rules=MODULES) == expect(":b")
    assert rows(graph, "SELECT ?x { ?x a :A }", rules="auto") == expect(":a", ":b")


def random_program(random):
    """Rules as (head, body, negated), where only the last predicate may negate."""

    def atom(variables, kinds):
        kind = random.choice(kinds)
        one, two = random.choice(variables), random.choice(variables)
        return (kind, one) if kind in ("A", "B", "u") else (kind, one, two)

    rules = []
    for _ in range(random.randint(2, 4)):
        body = [atom("xyz", ["A", "p", "p", "q", "u", "v"]) for _ in range(random.randint(1, 2))]
        bound = [term for each in body for term in each[1:]]
        head = (
            atom(bound, ["B", "q", "u", "v"]) if random.random() < 0.75 else ("v", bound[-1], "!")
        )
        rules.append((head, body, []))
    return [*rules, (("late", "x"), [("p", "x", "y")], [atom("xy", ["B", "u", "v"])])]


def as_text(rules):
    def atom(kind, *terms):
        terms = ["!n" if term == "!" else f"?{term}" for term in terms]
        if kind in ("A", "B", "late"):
            return f"triple({terms[0]}, rdf:type, :{kind})"
        return (
            f"triple({terms[0]}, :{kind}, {terms[1]})"
            if kind in "pq"
            else f"{kind}({', '.join(terms)})"
        )

    bodies = (
        [atom(*a) for a in body] + ["~" + atom(*a) for a in negated] for _, body, negated in rules
    )
    return "\n".join(
        f"{atom(*rule[0])} :- {', '.join(body)} ." for rule, body in zip(rules, bodies)
    )


def naive_chase(rules, facts, depth=6):
    facts = set(facts)
    for layer in (rules[:-1], rules[-1:]):
        size = None
        while size != len(facts):
            size = len(facts)
            for number, (head, body, negated) in enumerate(layer):
                for chosen in itertools.product(
                    *([f for f in facts if f[0] == atom[0]] for atom in body)
                ):
                    pairs = {
                        pair for atom, fact in zip(body, chosen) for pair in zip(atom[1:], fact[1:])
                    }
                    row = dict(pairs)
                    if len(row) == len(pairs) and not any(
                        (a[0], *map(row.get, a[1:])) in facts for a in negated
                    ):
                        row["!"] = (number, row[head[1]])
                        if "!" not in head or str(row["!"]).count("(") <= depth + str(
                            row["!"]
                        ).count("URIRef"):
                            facts.add((head[0], *map(row.get, head[1:])))
    return facts


@given(st.randoms(use_true_random=True), st.sampled_from(ENGINES))
def test_random_programs_agree_with_a_naive_chase(random, engine):
    rules, nodes = random_program(random), drawing.INDIVIDUALS
    facts = {
        (random.choice("pq"), random.choice(nodes), random.choice(nodes)) for _ in range(4)
    } | {("A", nodes[0])}
    try:
        parsed = program(as_text(rules) + "u(?x), v(?x, ?y) :- triple(?x, :absent, ?y) .")
    except RuleError:
        assume(False)

    def triples(some):
        named = (
            f for f in some if f[0] not in "uv" and all(isinstance(term, URIRef) for term in f[1:])
        )
        return {
            (f[1], RDF.type, EX[f[0]]) if len(f) == 2 else (f[1], EX[f[0]], f[2]) for f in named
        }

    graph = Graph()
    graph += triples(facts)
    assert set(entailed(graph, rules=parsed, engine=engine)) == triples(naive_chase(rules, facts))


def rl_ontologies():
    class_, property_, individual = (
        drawing.named_class,
        drawing.named_property,
        st.sampled_from(drawing.INDIVIDUALS),
    )
    role = st.tuples(property_, st.just(False))
    simple = st.one_of(class_, tagged("some", role, class_), tagged("value", role, individual))
    left = st.one_of(
        simple, tagged("and", st.tuples(class_, simple)), tagged("one of", st.tuples(individual))
    )
    right = st.one_of(
        class_, class_, tagged("only", role, class_), tagged("value", role, individual)
    )
    axiom = st.one_of(
        *[tagged("subclass", left, right)] * 2,
        tagged("subclass", class_, right),
        tagged("subrole", role, role),
        tagged("inverse", property_, property_),
        tagged("range", role, class_),
        st.tuples(
            st.sampled_from(["transitive", "transitive", "functional", "inverse functional"]),
            property_,
        ),
        tagged("chain", st.tuples(role, role), property_),
    )
    fact = tagged("type", individual, class_) | tagged(
        "edge", individual, property_ | property_ | st.just(OWL.sameAs), individual
    )
    return st.tuples(
        st.lists(axiom, min_size=3, max_size=6), st.lists(fact, min_size=3, max_size=6)
    ).map(lambda p: p[0] + p[1])


def facts_in(graph):
    wanted = {*drawing.CLASSES, *drawing.INDIVIDUALS}
    found = (triple for triple in graph if triple[0] in drawing.INDIVIDUALS and triple[2] in wanted)
    return {(s, p, o) for s, p, o in found if (s, p) != (o, OWL.sameAs)}


@settings(max_examples=max(40, settings().max_examples // 3))
@given(rl_ontologies())
def test_the_modules_give_owlrls_facts(axioms):
    graph, closure = graph_of(axioms), graph_of(axioms)
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(closure)
    view = entailed(graph, rules=MODULES)
    assert facts_in(view) == facts_in(closure)
    assert not {
        triple for triple in view if triple[1] == RDF.type and not isinstance(triple[2], URIRef)
    }


@pytest.mark.parametrize(
    ("data", "module", "pattern"),
    [
        (
            ":C owl:onProperty :p ; owl:hasValue :v . :D rdfs:subClassOf :C . :a :p :v .",
            "definitions",
            "?x a :C",
        ),
        (":p owl:sameAs :q . :a :p :b .", "same-as", "?x :q :b"),
    ],
)
def test_named_restrictions_and_equal_properties(data, module, pattern):
    assert rows(turtle(data), f"SELECT ?x {{ {pattern} }}", rules=[module]) == expect(":a")


@pytest.mark.parametrize(
    ("values", "consistent"), [("1 , 2", False), ("1 , 1.0", True), (":b , :c", True)]
)
def test_a_functional_property_has_one_value(values, consistent):
    graph = turtle(f":f a owl:FunctionalProperty . :a :f {values} .")
    assert check(graph, rules=["same-as"]).consistent is consistent


@pytest.mark.parametrize("existential", [False, True])
@pytest.mark.parametrize("pattern", ["?x (:p|:q)+ ?z", "?x :p/:q []", "?x (:p/:q)+ ?z"])
def test_a_path_does_not_stop_at_an_invented_value(pattern, existential):
    rules = program("triple(?x, :p, !y), triple(!y, :q, ?z) :- triple(?x, :k, ?z) .")
    assert not rows(
        turtle(":a :k :b ."), f"SELECT * {{ {pattern} }}", rules=rules, existential=existential
    )


def test_each_graph_has_its_own_derived_axioms():
    rules = program("triple(?a, rdfs:subClassOf, ?b) :- triple(?a, :broader, ?b) .")
    dataset = trig(":g { :A :broader :B . :a a :A } :h { :c a :A , :C . :d a :B } :C :broader :B .")
    assert rows(dataset.graph(EX.g), "SELECT ?x { ?x a :B }", rules=rules) == expect(":a")
    assert rows(dataset, "SELECT ?x { GRAPH :g { ?x a :B } }", rules=rules) == expect(":a")
    everywhere = "SELECT ?g ?x { GRAPH ?g { ?x a :B } }"
    assert rows(dataset, everywhere, rules=rules) == expect(":g :a", ":h :d")
    with pytest.raises(UnsupportedError, match="query that graph itself"):
        rows(dataset, "SELECT * { FILTER EXISTS { GRAPH :g { ?x a :B } } }", rules=rules)


def test_a_derived_class_has_a_name_before_it_has_a_member():
    rules = program("triple(?x, rdf:type, :Hungry) :- triple(?x, rdf:type, :Cat) .")
    assert instances(turtle(":rex a :Dog ."), "Hungry", rules=rules) == set()


def test_a_derived_axiom_may_use_a_list_of_the_data():
    rules = program("triple(?c, owl:unionOf, ?list) :- triple(?c, :anyOf, ?list) .")
    graph = turtle(":Pet :anyOf ( :Dog :Cat ) . :tom a :Cat .")
    with incompleteness_allowed():
        assert rows(graph, "SELECT ?x { ?x a :Pet }", rules=rules) == expect(":tom")
