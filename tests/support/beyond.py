"""Random ontologies beyond OWL 2 QL, in the oracle's abstract syntax."""

from rdflib import OWL, RDF, Literal

from tests.support.oracle import EX, NOTHING, THING
from tests.support.spelling import graph_of

CLASSES = [EX[name] for name in "ABCDEF"]
INDIVIDUALS = [EX.a, EX.b, EX.c]
# Only the simple ones may be counted, and chains lead only onward in this list.
SIMPLE, PROPERTIES = [EX.p, EX.q], [EX.p, EX.q, EX.r, EX.s]
# A third simple one, so that two can meet below it.
NARROW = EX.o
DATA = [EX.d, EX.e]


class Drawing:
    """`features` are among "chains", "counts", "data", "names" and "cases"."""

    def __init__(self, random, features):
        self.random, self.features = random, features

    def pick(self, *choices):
        """Each choice is a weight, a function, and perhaps the feature that it needs."""
        allowed = [each for each in choices if self.features.issuperset(each[2:])]
        return self.random.choices(allowed, [each[0] for each in allowed])[0][1]()

    def name(self):
        return self.random.choice(CLASSES)

    def node(self):
        return self.random.choice(INDIVIDUALS)

    def role(self, among=PROPERTIES):
        return self.random.choice(
            among if "chains" in self.features else SIMPLE
        ), self.random.random() < 0.3

    def valued(self):
        return self.random.choice(DATA), False

    def literal(self):
        return Literal(self.random.randrange(4))

    def interval(self):
        return "between", *self.random.choice([(0, None), (2, None), (None, 2), (1, 3), (0, 4)])

    def qualifier(self):
        return self.random.choice([None, None, self.name()])

    def left(self, depth=2):
        inner = (depth > 0) * 1
        return self.pick(
            (6, self.name),
            (4 * inner, lambda: ("some", self.role(), self.left(depth - 1))),
            (1, lambda: ("some", self.role(), THING)),
            (3 * inner, lambda: ("and", (self.left(depth - 1), self.left(depth - 1)))),
            (0.5 * inner, lambda: ("or", (self.name(), self.left(depth - 1)))),
            (2, lambda: ("some", self.valued(), self.interval()), "data"),
            (1, lambda: ("value", self.valued(), self.literal()), "data"),
            (1.5, lambda: ("value", self.role(), self.node()), "names"),
            (0.7, lambda: ("one of", (self.node(), self.node())), "names"),
            (0.5, lambda: ("self", self.role(SIMPLE)), "names"),
            (0.4, lambda: ("only", self.role(), self.name()), "cases"),
            (0.3, lambda: ("not", self.name()), "cases"),
            (0.3, lambda: ("min", self.role(SIMPLE), 2, self.qualifier()), "cases", "counts"),
            (0.2, lambda: ("max", self.role(SIMPLE), 1, self.qualifier()), "cases", "counts"),
        )

    def right(self, depth=2):
        inner = (depth > 0) * 1
        return self.pick(
            (6, self.name),
            (6 * inner, lambda: ("some", self.role(), self.right(depth - 1))),
            (3 * inner, lambda: ("only", self.role(), self.right(depth - 1))),
            (1.5 * inner, lambda: ("and", (self.right(depth - 1), self.right(depth - 1)))),
            (0.2, lambda: ("not", self.left(0))),
            (2, lambda: ("max", self.role(SIMPLE), 1, self.qualifier()), "counts"),
            (0.5, lambda: ("exactly", self.role(SIMPLE), 1, self.qualifier()), "counts"),
            (0.3, lambda: ("min", self.role(SIMPLE), 2, self.qualifier()), "counts"),
            (0.2, lambda: ("max", self.role(SIMPLE), 0, self.qualifier()), "counts"),
            (2, lambda: ("some", self.valued(), self.interval()), "data"),
            (1, lambda: ("only", self.valued(), self.interval()), "data"),
            (1, lambda: ("value", self.valued(), self.literal()), "data"),
            (1.5, lambda: ("value", self.role(), self.node()), "names"),
            (0.3, lambda: ("one of", (self.node(),)), "names"),
            (0.5, lambda: ("self", self.role(SIMPLE)), "names"),
            (1, lambda: ("or", (self.name(), self.right(0))), "cases"),
            (0.3, lambda: ("one of", (EX.a, EX.b)), "cases", "names"),
            (0.4, lambda: ("max", self.role(SIMPLE), 2, self.qualifier()), "cases", "counts"),
        )

    def definition(self):
        some = "some", self.role(), self.name()
        return "equivalent", self.name(), self.random.choice([some, ("and", (self.name(), some))])

    def chain(self):
        at = self.random.choice([2, 3])
        head, steps = (
            PROPERTIES[at],
            [self.role(PROPERTIES[:at]) for _ in range(self.random.choice([2, 2, 3]))],
        )
        if self.random.random() < 0.4:
            steps[self.random.choice([0, -1])] = head, False
        return "chain", tuple(steps), head

    def subrole(self):
        narrow, wide = sorted(
            self.random.sample(PROPERTIES if "chains" in self.features else SIMPLE, 2)
        )
        return "subrole", (narrow, self.random.random() < 0.3), (wide, False)

    def axiom(self):
        choice = self.random.choice
        return self.pick(
            (6, lambda: ("subclass", self.name(), self.right())),
            (4, lambda: ("subclass", self.left(), self.name())),
            (1, lambda: ("subclass", self.left(1), self.right(1))),
            (1.5, self.definition),
            (1, self.subrole),
            (1, lambda: (choice(["domain", "range"]), (self.role()[0], False), self.name())),
            (0.5, lambda: ("disjoint", tuple(self.random.sample(CLASSES, 2)))),
            (0.1, lambda: ("subclass", self.left(), NOTHING)),
            (0.3, lambda: ("symmetric", choice(SIMPLE))),
            (0.1, lambda: ("disjoint roles", ((EX.p, False), (EX.q, choice([False, True]))))),
            (1.2, lambda: ("transitive", choice(PROPERTIES[2:])), "chains"),
            (1.8, self.chain, "chains"),
            (1.5, lambda: (choice(["functional", "inverse functional"]), choice(SIMPLE)), "counts"),
            (0.8, lambda: ("functional", choice(DATA)), "data"),
            (0.5, lambda: ("subrole", (EX.d, False), (EX.e, False)), "data"),
            (0.6, lambda: ("key", self.name(), (choice(DATA),)), "data", "names"),
            (0.4, lambda: ("key", self.name(), (choice(SIMPLE),)), "names"),
            (0.1, lambda: ("reflexive", choice(SIMPLE)), "names"),
        )

    def fact(self):
        return self.pick(
            (5, lambda: ("type", self.node(), self.name())),
            (5, lambda: ("edge", self.node(), self.role()[0], self.node())),
            (0.3, lambda: ("type", self.node(), self.right(1))),
            (0.3, lambda: ("edge", EX.a, OWL.sameAs, EX.b)),
            (0.3, lambda: ("different", (EX.b, EX.c))),
            (2, lambda: ("edge", self.node(), self.valued()[0], self.literal()), "data"),
            (0.4, lambda: ("no edge", self.node(), self.role(SIMPLE)[0], self.node()), "names"),
        )

    def ontology(self):
        axioms = [self.axiom() for _ in range(self.random.randint(4, 12))]
        return axioms + [self.fact() for _ in range(self.random.randint(3, 7))]


def turned(role):
    return role[0], not role[1]


class Knots(Drawing):
    """Builds a small tree of unnamed individuals, and then aims each axiom at its links.

    Axioms that are drawn blindly seldom meet there.
    """

    def ontology(self):
        choice, chance = self.random.choice, self.random.random
        axioms, self.links, classes = [], [], [EX.A]
        for filler in CLASSES[1 : self.random.randint(2, 4)]:
            subject, role = choice(classes), (choice([NARROW, *SIMPLE]), chance() < 0.3)
            axioms.append(("subclass", subject, ("some", role, filler)))
            self.links += [(subject, role, filler), (filler, turned(role), subject)]
            classes.append(filler)
        axioms += [axiom for _ in range(self.random.randint(2, 5)) for axiom in self.knot()]
        # What the tree is like shows only in what it gives back.
        for _ in range(2):
            _, role, filler = choice(self.links)
            both = "and", (filler, self.name())
            wanted = "some", self.wider(role), choice([both, both, self.name()])
            axioms.append(("subclass", wanted, choice(CLASSES[3:])))
        axioms += [("type", EX.a, EX.A), self.fact()]
        for _ in range(self.random.randint(0, 3)):
            subject, role, _ = choice(self.links)
            ends = self.random.sample(INDIVIDUALS, 2)
            axioms.append(("edge", ends[0], self.wider(role)[0], ends[1]))
            axioms += [("type", ends[role[1]], subject)] * (chance() < 0.5)
        return axioms

    def question(self):
        _, role, filler = self.random.choice(self.links[::2])
        _, step, end = self.onward(filler)
        deeper = "some", self.wider(step), self.random.choice([end, self.name()])
        inner = self.random.choice([self.name(), deeper, ("and", (filler, self.name()))])
        return "some", self.wider(role), inner

    def wider(self, role):
        others = [(each, self.random.random() < 0.3) for each in PROPERTIES]
        return self.random.choice([role, role, self.random.choice(others)])

    def onward(self, class_):
        return self.random.choice([link for link in self.links if link[0] == class_])

    def knot(self):
        choice = self.random.choice
        subject, role, filler = choice(self.links)
        holder = choice([subject, subject, self.name()])

        def merge():
            other = self.onward(subject)[1]
            narrow = [("subrole", each, (EX.q, False)) for each in (role, other) if each[0] != EX.q]
            limited = next((each for each in (role, other) if each[0] == EX.q), (EX.q, False))
            counted = choice([None, None, filler, self.name()])
            return [*narrow, ("subclass", holder, ("max", limited, 1, counted))]

        def detour():
            steps, at, head = [role], filler, choice(PROPERTIES[2:])
            for _ in range(self.random.randint(1, 3)):
                _, step, at = self.onward(at)
                steps.append(step)
            if self.random.random() < 0.5:
                steps[choice([0, -1])] = choice([head, EX.r, EX.p]), False
            return [("chain", tuple(steps), head)]

        def closure():
            head, both = choice(PROPERTIES[2:]), (role, self.onward(filler)[1])
            return [("transitive", head), *(("subrole", each, (head, False)) for each in both)]

        def valued():
            value = "value", self.wider(role), self.node()
            return [choice([("subclass", holder, value), ("subclass", value, self.name())])]

        def measured():
            some, other = (("some", self.valued(), self.interval()) for _ in range(2))
            return [("subclass", holder, some), ("subclass", other, self.name())]

        return self.pick(
            (3, lambda: [("subclass", holder, ("only", self.wider(role), self.name()))]),
            (1, lambda: [("subclass", ("and", (filler, self.name())), self.name())]),
            (0.6, lambda: [("disjoint", (filler, choice([c for c in CLASSES if c != filler])))]),
            (
                0.6,
                lambda: [(choice(["domain", "range"]), (choice(PROPERTIES), False), self.name())],
            ),
            (1, lambda: [self.axiom()]),
            (4, merge, "counts"),
            (3, detour, "chains"),
            (1, closure, "chains"),
            (3, valued, "names"),
            (0.5, lambda: [("subclass", filler, ("one of", (self.node(),)))], "names"),
            (0.7, lambda: [("subclass", holder, ("self", self.role(SIMPLE)))], "names"),
            (0.7, lambda: [("subclass", ("self", self.role(SIMPLE)), self.name())], "names"),
            (2, measured, "data"),
            (2, lambda: [("subclass", holder, ("or", (self.name(), self.name())))], "cases"),
        )


def as_class(expression):
    match expression:
        case "some", (name, inverted), filler:
            role = f"[owl:inverseOf {name.n3()}]" if inverted else name.n3()
            return f"[owl:onProperty {role}; owl:someValuesFrom {as_class(filler)}]"
        case "and", parts:
            return f"[owl:intersectionOf ({' '.join(map(as_class, parts))})]"
    return expression.n3()


def as_pattern(node, expression, numbers):
    match expression:
        case "some", (name, inverted), filler:
            value = f"_:v{next(numbers)}"
            start, end = (value, node) if inverted else (node, value)
            return f"{start} {name.n3()} {end} . {as_pattern(value, filler, numbers)}"
        case "and", parts:
            return " ".join(as_pattern(node, part, numbers) for part in parts)
    return f"{node} a {expression.n3()} ."


def drawing(random, features):
    features = set(features.split())
    return (Knots if "knots" in features else Drawing)(random, features)


def declared(axioms):
    graph = graph_of(axioms)
    for names, kind in (
        (CLASSES, OWL.Class),
        ([NARROW, *PROPERTIES], OWL.ObjectProperty),
        (DATA, OWL.DatatypeProperty),
        (INDIVIDUALS, OWL.NamedIndividual),
    ):
        graph += [(name, RDF.type, kind) for name in names]
    return graph
