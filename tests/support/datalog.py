"""A naive chase over triples, which reads the oracle's RL axioms as rules. `"?x"` is a variable."""

import itertools

from rdflib import OWL, RDF

_fresh = (f"?v{number}" for number in itertools.count())
SAME = OWL.sameAs
EQUALITY = [
    ([("?y", SAME, "?x")], [("?x", SAME, "?y")]),
    ([("?y", "?p", "?o")], [("?x", SAME, "?y"), ("?x", "?p", "?o")]),
    ([("?s", "?p", "?y")], [("?x", SAME, "?y"), ("?s", "?p", "?x")]),
]


def edge(role, start, end):
    return (end, role[0], start) if role[1] else (start, role[0], end)


def atoms_of(class_, node):
    if not isinstance(class_, tuple):
        return [(node, RDF.type, class_)]
    kind, *parts = class_
    if kind == "and":
        return [atom for each in parts[0] for atom in atoms_of(each, node)]
    value = parts[1] if kind == "value" else next(_fresh)
    return [edge(parts[0], node, value), *(atoms_of(parts[1], value) if kind == "some" else [])]


def rules_of(kind, *parts):
    """Each is a head and a body."""
    forward = parts[0], False
    if kind == "subclass":
        left, right = parts
        is_listed = isinstance(left, tuple) and left[0] == "one of"
        node, body = (left[1][0], []) if is_listed else ("?x", atoms_of(left, "?x"))
        if isinstance(right, tuple) and right[0] == "only":
            return [(atoms_of(right[2], "?y"), [*body, edge(right[1], node, "?y")])]
        return [(atoms_of(right, node), body)]
    if kind == "subrole":
        return [([edge(parts[1], "?x", "?y")], [edge(parts[0], "?x", "?y")])]
    if kind == "inverse":
        pair = forward, (parts[1], True)
        return [*rules_of("subrole", *pair), *rules_of("subrole", *pair[::-1])]
    if kind == "range":
        return [(atoms_of(parts[1], "?y"), [edge(parts[0], "?x", "?y")])]
    if kind == "transitive":
        return rules_of("chain", (forward, forward), parts[0])
    if kind == "chain":
        body = [edge(parts[0][0], "?x", "?y"), edge(parts[0][1], "?y", "?z")]
        return [([("?x", parts[1], "?z")], body)]
    role = parts[0], kind == "inverse functional"
    return [([("?y", SAME, "?z")], [edge(role, "?x", "?y"), edge(role, "?x", "?z")])]


def matches(body, facts):
    rows = [{}]
    for atom in body:
        rows = [
            new for row in rows for fact in facts if (new := _fitted(row, atom, fact)) is not None
        ]
    return rows


def _fitted(row, atom, fact):
    row = dict(row)
    fits = all(
        (row.setdefault(term, value) if type(term) is str else term) == value
        for term, value in zip(atom, fact)
    )
    return row if fits else None


def filled(atoms, row):
    return [tuple(row.get(term, term) for term in atom) for atom in atoms]


def closure(rules, facts):
    """A rule may have a third part, of atoms that must not match."""
    facts, size = set(facts), None
    while size != len(facts):
        size = len(facts)
        for head, body, *negated in rules:
            for row in matches(body, facts):
                if not any(matches(filled(atoms, row), facts) for atoms in negated):
                    # A node is the same as itself only if it has another name.
                    new = filled(head, row)
                    is_trivial = head[0] == ("?y", SAME, "?z") and new[0][0] == new[0][2]
                    facts.update([] if is_trivial else new)
    return facts
