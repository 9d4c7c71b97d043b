"""The rules that apply saturated clauses to named individuals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from rdflib import OWL, BNode, Literal, Variable

from rdflib_owlql.rules.program import TRIPLE, Atom, Comparison, Rule
from rdflib_owlql.schema.beyond import builtins, values
from rdflib_owlql.schema.beyond import clauses as c
from rdflib_owlql.schema.beyond.automata import END, START
from rdflib_owlql.schema.beyond.clauses import AUTO, Clause
from rdflib_owlql.schema.beyond.detours import Loops
from rdflib_owlql.schema.beyond.saturation import Saturation
from rdflib_owlql.schema.classification import Role
from rdflib_owlql.schema.digraph import Digraph
from rdflib_owlql.schema.expressions import ClassExpression, Not, OneOf
from rdflib_owlql.schema.vocabulary import SAME_AS, THING, TYPE
from rdflib_owlql.sparql.algebra import Fact, Row, Term, fresh, variables_in

_X, _Y, _Z, _C, _D = (fresh(name) for name in "xyzcd")
_Finish = Callable[[list[Row]], Iterable[Row]]


def _member(node: Term, class_: Term) -> Atom:
    return Atom(TRIPLE, (node, TYPE, class_))


def _link(start: Term, role: Role, end: Term) -> Atom:
    return Atom(
        TRIPLE, (end, role.property, start) if role.inverted else (start, role.property, end)
    )


def _same(one: Term, other: Term) -> Atom:
    return Atom(TRIPLE, (one, SAME_AS, other))


def _rule(kind: str, head: Atom | None, *body: Atom, **more: Any) -> Rule:
    """`owl:Thing` is asked for only of a node that the rest of the body does not bind."""
    telling = [atom for atom in body if atom.names != (TYPE, THING)]
    bound = {term for atom in telling for term in atom.terms}
    needed = tuple(dict.fromkeys(a for a in body if a in telling or a.terms[0] not in bound))
    given: dict[str, Any] = {"comparisons": (), "is_own": False, **more}
    return Rule(
        (head,) if head else (), needed, (), invented=(), text=kind, line=0, source=AUTO, **given
    )


def _differing(one: Term, other: Term) -> dict[str, Any]:
    return {"comparisons": (Comparison("!=", one, other),)}


def _within(range_: ClassExpression, *variables: Variable) -> _Finish:
    @lru_cache(4096)
    def holds(term: Term) -> bool:
        return isinstance(term, Literal) and bool(values.contains(range_, values.value_of(term)))

    return lambda rows: [row for row in rows if all(holds(row[each]) for each in variables)]


def rules_for(saturation: Saturation) -> list[Rule]:
    by_value = _ByValue()
    rules = [rule for clause in saturation.clauses for rule in _of_clause(clause, by_value)]
    listed = (each for each in saturation.clauses if isinstance(each, c.Listed))
    rules += rules_stating(((each.member, TYPE, each.head) for each in listed), "oneOf on the left")
    rules += _of_listed_values(saturation.clauses)
    for limit, some in saturation.countable:
        if some in saturation.own_demands:
            rules += _naming(limit, some, saturation.marks.get((limit, some)))
    for number, loops in enumerate(saturation.loops):
        rules += _walks(loops, f"urn:owlql:walk:{number}:")
    if saturation.sensitive:
        rules.append(_unnamed_values(saturation))
    return [*rules, *by_value.rules.values()]


def _of_clause(clause: Clause, by_value: _ByValue) -> Iterator[Rule]:
    rule = partial(_rule, clause.gap.kind if clause.gap else "")
    match clause:
        case c.Both(_, parts, head):
            yield rule(_member(_X, head), *(_member(_X, part) for part in parts))
        case c.Only(_, subject, role, head):
            body = _member(_X, subject), _link(_X, role, _Y)
            yield rule(_member(_Y, head), *body, follows_paths=False)
        case c.AtMost(_, subject, role, filler):
            both = (atom for v in (_Y, _Z) for atom in (_link(_X, role, v), _member(v, filler)))
            yield rule(_same(_Y, _Z), _member(_X, subject), *both, **_differing(_Y, _Z))
            if clause.of_literals:
                holders = (by_value.atom(node, role.inverse(), _X) for node in (_Y, _Z))
                yield rule(_same(_Y, _Z), *holders, **_differing(_Y, _Z))
        case c.Chain(_, steps, role) if not clause.is_transitivity:
            stops = [_X, *(fresh("stop") for _ in steps[1:]), _Y]
            yield rule(_link(_X, role, _Y), *map(_link, stops, steps, stops[1:]))
        case c.HasValue(_, subject, role, value):
            yield rule(_link(_X, role, value), _member(_X, subject))
        case c.WithValue(_, role, value, head):
            yield rule(_member(_X, head), _link(_X, role, value))
        case c.Among(_, subject, (member,)):
            yield rule(_same(_X, member), _member(_X, subject))
        case c.HasLoop(_, subject, role):
            yield rule(_link(_X, role, _X), _member(_X, subject))
        case c.WithLoop(_, role, head):
            yield rule(_member(_X, head), _link(_X, role, _X))
        case c.ValueIn(gap, role, range_, head) if gap is not None and not isinstance(
            range_, OneOf
        ):
            yield rule(_member(_X, head), _link(_X, role, _Y), finish=_within(range_, _Y))
        case c.OnlyValues(_, subject, role, range_):
            yield rule(
                None, _member(_X, subject), _link(_X, role, _Y), finish=_within(Not(range_), _Y)
            )
        case c.OneValue(_, subject, role, range_):
            counted = _within(range_, _Y, _Z)
            yield rule(
                None,
                *(_member(_X, subject), _link(_X, role, _Y), _link(_X, role, _Z)),
                **_differing(_Y, _Z),
                finish=lambda rows: [r for r in counted(rows) if values.differ(r[_Y], r[_Z])],
            )
        case c.Denial(_, source, role, Literal() as target):
            yield rule(None, _link(source, role, _Y), finish=_within(OneOf((target,)), _Y))
        case c.Denial(_, source, role, target):
            yield rule(None, _link(source, role, target))
        case c.Key(_, subject, roles):
            shared = (by_value.key(node, subject, roles, _Z) for node in (_X, _Y))
            yield rule(_same(_X, _Y), *shared, **_differing(_X, _Y))
        case c.Copy(_, role, predicate):
            yield copying(role.property, predicate)
        case c.Implication():
            yield _of_swrl(clause, by_value)


def _of_listed_values(clauses: Iterable[Clause]) -> Iterator[Rule]:
    """One rule for each property, however many classes are defined by its values."""
    tables: dict[Role, dict[object, list[Term]]] = {}
    for each in clauses:
        if isinstance(each, c.ValueIn) and each.gap is not None and isinstance(each.values, OneOf):
            for key in map(values.key_of, each.values.members):
                tables.setdefault(each.role, {}).setdefault(key, []).append(each.head)

    def finish(table: dict[object, list[Term]], rows: list[Row]) -> Iterator[Row]:
        return ({**row, _C: c} for row in rows for c in table.get(values.key_of(row[_Y]), ()))

    for role, table in tables.items():
        made = frozenset(class_ for classes in table.values() for class_ in classes)
        head, body = _member(_X, _C), _link(_X, role, _Y)
        yield _rule("a listed value", head, body, finish=partial(finish, table), classes_made=made)


def _naming(
    limit: c.AtMost | c.OneValue, some: c.Some | c.SomeValue, mark: Term | None
) -> Iterator[Rule]:
    """A value that must exist is the one that is there."""
    rule = partial(_rule, limit.gap.kind if limit.gap else "")
    body = [
        _member(_X, mark or some.subject),
        _member(_X, limit.subject),
        _link(_X, limit.role, _Y),
    ]
    if isinstance(limit, c.AtMost) and isinstance(some, c.Some):
        body.append(_member(_Y, limit.filler))
        yield from [rule(_member(_Y, some.filler), *body)] * (some.filler != THING)
        yield from [rule(_link(_X, some.role, _Y), *body)] * (some.role != limit.role)
    elif isinstance(limit, c.OneValue) and isinstance(some, c.SomeValue):
        counted, outside = _within(limit.values, _Y), _within(Not(some.values), _Y)
        yield rule(None, *body, finish=lambda rows: outside(list(counted(rows))))
        yield from [rule(_link(_X, some.role, _Y), *body, finish=counted)] * (
            some.role != limit.role
        )


def _unnamed_values(saturation: Saturation) -> Rule:
    """Asks the calculus about each set of classes that some individual has."""
    consequences = lru_cache(65_536)(saturation.consequences)

    def finish(rows: list[Row]) -> Iterator[Row]:
        classes: dict[Term, set[Term]] = {}
        for row in rows:
            classes.setdefault(row[_X], set()).add(row[_C])
        for node, found in classes.items():
            for class_ in consequences(saturation.premises.intersection(found)):
                yield {_X: node, _C: saturation.anchor, _D: class_}

    return _rule(
        "a value that must exist",
        *(_member(_X, _D), _member(_X, saturation.anchor), _member(_X, _C)),
        finish=finish,
        classes_read=saturation.premises,
        classes_made=saturation.conclusions,
    )


def _walks(loops: Loops, stem: str) -> Iterator[Rule]:
    """The pairs of a property whose chain goes out through unnamed individuals, and back."""
    rule, steps = partial(_rule, "property chain"), loops.automaton.steps
    free = Digraph((before, after) for before, role, after in steps if role is None)
    yield from (
        rule(_member(_X, j.head), *(_member(_X, part) for part in j.parts)) for j in loops.joins
    )
    if loops.is_transitivity:
        whole = (
            c
            for (p, q), c in loops.classes.items()
            if p in free.above(START) and END in free.above(q)
        )
        yield from (rule(_link(_X, loops.role, _X), _member(_X, class_)) for class_ in whole)
        return

    def walk(state: int, end: Term) -> Atom:
        return Atom(f"{stem}{state}", (_X, end))

    moves = [(p, partial(_link, role=role, end=_Z), _Z, q) for p, role, q in steps if role]
    for before, step, end, after in moves:
        yield rule(walk(after, end), walk(before, _Y), step(_Y), follows_paths=False)
        if before in free.above(START):
            yield rule(walk(after, end), step(_X), follows_paths=False)
    for (before, after), class_ in loops.classes.items():
        yield rule(walk(after, _Y), walk(before, _Y), _member(_Y, class_))
        if before in free.above(START):
            yield rule(walk(after, _X), _member(_X, class_))
    yield from (rule(walk(q, _Y), walk(p, _Y)) for p, role, q in steps if role is None)
    yield rule(_link(_X, loops.role, _Y), walk(END, _Y))


class _ByValue:
    """Tables of the pairs of a property, with one literal for all that have the same value."""

    def __init__(self) -> None:
        self.rules: dict[object, Rule] = {}
        self._first: dict[object, Term] = {}

    def atom(self, node: Term, role: Role, value: Term) -> Atom:
        if role not in self.rules:
            head = Atom(f"urn:owlql:value:{len(self.rules)}", (_X, _Z))
            self.rules[role] = _rule("", head, _link(_X, role, _Y), finish=self._unified)
        return Atom(self.rules[role].head[0].predicate, (node, value))

    def key(self, node: Term, class_: Term, roles: tuple[Role, ...], value: Term) -> Atom:
        """One value stands for all of a key, since many individuals may share a part of it."""
        if (name := (class_, roles)) not in self.rules:
            parts, first = [fresh("key") for _ in roles], self._first.setdefault

            def finish(rows: list[Row]) -> Iterator[Row]:
                for row in rows:
                    whole = tuple([values.key_of(row[part]) for part in parts])
                    yield {**row, _Z: self._first.get(whole) or first(whole, BNode())}

            head = Atom(f"urn:owlql:value:{len(self.rules)}", (_X, _Z))
            links = map(partial(_link, _X), roles, parts)
            self.rules[name] = _rule("", head, _member(_X, class_), *links, finish=finish)
        return Atom(self.rules[name].head[0].predicate, (node, value))

    def _unified(self, rows: list[Row]) -> Iterator[Row]:
        first = self._first.setdefault
        return ({**row, _Z: first(values.key_of(row[_Y]), row[_Y])} for row in rows)


def _of_swrl(clause: c.Implication, by_value: _ByValue) -> Rule:
    objects = [o for _, p, o in clause.body if p != TYPE]
    subjects = {subject for subject, _, _ in (*clause.body, *clause.head)}
    # A list of different individuals may have any of a node's names.
    differing = {end for s, p, o in clause.body if p == OWL.differentFrom for end in (s, o)}
    subjects |= differing
    body, tests = [], list(clause.tests)
    for subject, predicate, object_ in clause.body:
        if isinstance(object_, Literal):
            tests.insert(0, c.Test("equal", (value := fresh("value"), object_)))
            body.append(Atom(TRIPLE, (subject, predicate, value)))
        elif (
            predicate != TYPE
            and object_ not in subjects
            and objects.count(object_) > 1
            and isinstance(object_, Variable)
        ):
            body.append(by_value.atom(subject, Role(predicate), object_))
        else:
            body.append(Atom(TRIPLE, (subject, predicate, object_)))
    bound = variables_in(term for atom in body for term in atom.terms)
    rule = _rule(
        "SWRL rule",
        None,
        *body,
        finish=partial(builtins.passing, tests),
        is_own=bool(differing),
        computes=any(v not in bound for v in variables_in(t for fact in clause.head for t in fact)),
    )
    return replace(rule, head=tuple(Atom(TRIPLE, fact) for fact in clause.head))


def copying(source: Term, target: Term) -> Rule:
    head, body = (Atom(TRIPLE, (_X, predicate, _Y)) for predicate in (target, source))
    return _rule("another name for OWL's own vocabulary", head, body, is_own=True)


def rules_stating(facts: Iterable[Fact], kind: str = "a fact of the schema") -> list[Rule]:
    """One rule for each predicate or class, which runs only for a query that can read it."""
    groups: dict[Atom, list[Row]] = {}
    for subject, predicate, object_ in facts:
        head = _member(_X, object_) if predicate == TYPE else Atom(TRIPLE, (_X, predicate, _Y))
        groups.setdefault(head, []).append({_X: subject, _Y: object_})
    return [_rule(kind, head, finish=partial(_given, rows)) for head, rows in groups.items()]


def _given(rows: Sequence[Row], _matches: list[Row]) -> Sequence[Row]:
    return rows
