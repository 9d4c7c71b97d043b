"""From the algebra to query text: the one writer."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from os.path import commonprefix

from rdflib import BNode, URIRef, Variable

from rdflib_owlql import stack
from rdflib_owlql.errors import UnsupportedError
from rdflib_owlql.sparql import build, functions, paths, walk
from rdflib_owlql.sparql.algebra import (
    Aggregate,
    Bgp,
    Call,
    Closure,
    Equate,
    Exists,
    Expression,
    Extend,
    Filter,
    Group,
    InGraph,
    InSchema,
    Join,
    Lateral,
    LeftJoin,
    Minus,
    OrderBy,
    Parameter,
    Pattern,
    Project,
    Service,
    SetOf,
    Slice,
    Slot,
    Term,
    Triple,
    Union,
    Values,
    is_blank,
    is_hidden,
)
from rdflib_owlql.sparql.build import FALSE, TRUE
from rdflib_owlql.sparql.query import Query
from rdflib_owlql.sparql.terms import Spelling, quoted

Lines = list[str]

# Parsers nest a flat list to the left and recurse over it, so long ones are bracketed in halves.
_FLAT_LIST = 16
_ONE_LINE = 88
# No text can hold a lone surrogate, so one can mark a gap in it.
GAP = "\ud800"
AS_PREDICATE = " "


def write_query(query: Query, spelling: Spelling) -> str:
    """The whole query, laid out for people."""
    in_template = {t for fact in query.template for t in fact if isinstance(t, Variable)}
    writer = Writer(spelling, walk.mentioned(query.pattern) | in_template)
    body = writer.query(query)
    head = [f"BASE {Spelling().iri(URIRef(query.base))}"] if query.base else []
    head += [f"PREFIX {prefix}: <{iri}>" for prefix, iri in sorted(spelling.used.items())]
    return "\n".join([*head, *([""] if head else []), *body]) + "\n"


class Writer:
    def __init__(self, spelling: Spelling, variables: Iterable[Variable]) -> None:
        self._spelling = spelling
        self._taken = {str(variable) for variable in variables}
        self._names: dict[Term, str] = {}
        self._counts: dict[str, int] = {}

    def query(self, query: Query) -> Lines:
        sources = []
        if query.dataset:
            sources += [f"FROM {self.term(name)}" for name in query.dataset.default]
            sources += [f"FROM NAMED {self.term(name)}" for name in query.dataset.named]
        if query.form == "SELECT":
            return self.select(query.pattern, query.columns, sources)
        pattern = query.pattern.pattern if type(query.pattern) is Project else query.pattern
        head = ["ASK"]
        if query.form == "DESCRIBE":
            head = [" ".join(["DESCRIBE", *map(self.term, (*query.described, *query.columns))])]
        elif query.form == "CONSTRUCT":
            facts = [" ".join(map(self._template_term, fact)) + " ." for fact in query.template]
            head = _block("CONSTRUCT ", facts)
        return [*head, *sources, *_block("WHERE ", self._elements(pattern))]

    def select(
        self, pattern: Pattern, columns: Sequence[Variable] = (), sources: Sequence[str] = ()
    ) -> Lines:
        head = [self.term(variable) for variable in columns or pattern.variables]
        distinct, tail = "", []
        if isinstance(pattern, Slice):
            tail += [] if pattern.limit is None else [f"LIMIT {pattern.limit}"]
            tail += [f"OFFSET {pattern.offset}"] if pattern.offset else []
            pattern = pattern.pattern
        if isinstance(pattern, Project):
            distinct = "DISTINCT " if isinstance(pattern, SetOf) else ""
            pattern = pattern.pattern
        elif isinstance(pattern, Group):
            head = [*map(self.term, pattern.keys), *map(self._aggregate, pattern.aggregates)]
            tail[:0] = [" ".join(["GROUP BY", *map(self.term, pattern.keys)])] * bool(pattern.keys)
            pattern = pattern.pattern
        if isinstance(pattern, OrderBy):
            keys = (
                f"{'DESC' if key.descending else 'ASC'}({self._expression(key.expression)})"
                for key in pattern.keys
            )
            tail.insert(0, f"ORDER BY {' '.join(keys)}")
            pattern = pattern.pattern
        # SPARQL cannot project nothing, so a variable that is never bound stands in.
        clause = f"SELECT {distinct}{' '.join(head) or self._unused_name('none')}"
        body = self._elements(pattern)
        lines = (
            [clause, *sources, *_block("WHERE ", body)] if sources else _block(clause + " ", body)
        )
        return [*lines, *tail]

    @stack.recursive
    def _elements(self, pattern: Pattern) -> Lines:
        """The contents of a group that evaluates to `pattern`."""
        match pattern:
            case Triple(subject, predicate, object_):
                lines = _wrapped(self._path(predicate))
                lines[0] = f"{self.term(subject)} {lines[0]}"
                return [*lines[:-1], f"{lines[-1]} {self.term(object_)} ."]
            case Bgp(triples):
                blanks = filter(is_blank, pattern.variables)
                self._names.update({blank: f"_:{self._unused_name('b')[2:]}" for blank in blanks})
                return [line for triple in triples for line in self._elements(triple)]
            case Closure(start, end, path=path) if path is not None:
                return self._elements(Triple(start, path, end))
            case Closure():
                raise UnsupportedError(
                    "no SPARQL path can repeat a step that needs reasoning like this one; "
                    "give `schema`, or run the query instead of rewriting it"
                )
            case Values():
                return self._values(pattern)
            case Slot(columns):
                return [f"VALUES ({' '.join(map(self.term, columns))}) {{ {GAP}{GAP} }}"]
            case Join((first, *rest)):
                return self._open(first) + [line for part in rest for line in self._operand(part)]
            case Union(arms):
                return self._union(arms)
            case LeftJoin(left, right, condition):
                # Some engines would take the filter of a nested group for the join's condition.
                # The sub-select lists what the filter reads too, which LATERAL may have bound.
                inner = right
                if isinstance(right, Filter):
                    inner = Project(right, tuple(sorted(walk.mentioned(right))))
                tested = inner if condition is None else build.where(inner, condition)
                return self._open(left) + _block("OPTIONAL ", self._elements(tested))
            case Minus(left, right):
                return self._open(left) + _block("MINUS ", self._elements(right))
            case Lateral(left, right):
                return self._open(left) + _block("LATERAL ", self._elements(right))
            case Filter(inner, condition):
                return self._elements(inner) + self._filter(condition)
            case Extend(inner, variable, value) | Equate(inner, variable, value):
                binding = f"BIND({self._expression(value)} AS {self.term(variable)})"
                return [*self._open(inner), binding]
            case InGraph(inner, name):
                return _block(f"GRAPH {self.term(name)} ", self._elements(inner))
            case InSchema(inner):
                return self._open(inner)
            case Service(text, prefixes):
                self._spelling.used.update(prefixes)
                return [text]
            case Project() | Slice() | OrderBy() | Group():
                return _block("", self.select(pattern))
        raise TypeError(f"cannot write a {type(pattern).__name__}")

    def _open(self, pattern: Pattern) -> Lines:
        """Like `_elements`, but safe to append to: a filter would apply to what follows."""
        lines = self._elements(pattern)
        return _block("", lines) if isinstance(pattern, Filter) else lines

    def _operand(self, pattern: Pattern) -> Lines:
        """Joins `pattern` to whatever comes before."""
        pattern = pattern.pattern if isinstance(pattern, InSchema) else pattern
        whole = Bgp | Triple | Closure | Values | Slot | Union | InGraph | Service
        lines = self._elements(pattern)
        return lines if isinstance(pattern, whole) or _is_subselect(pattern) else _block("", lines)

    def _union(self, arms: Sequence[Pattern]) -> Lines:
        if len(arms) > _FLAT_LIST:
            middle = len(arms) // 2
            arms = Union(tuple(arms[:middle])), Union(tuple(arms[middle:]))
        lines: Lines = []
        for arm in arms:
            # Virtuoso finds a whole union empty when one arm is a bare table.
            bare = isinstance(arm, Values) and arm.columns
            body = self.select(arm) if bare or _is_subselect(arm) else self._elements(arm)
            lines += _block("UNION " if lines else "", body)
        return lines

    def _values(self, table: Values) -> Lines:
        if not table.rows:
            return ["{ FILTER(1 = 0) }"]
        if not table.columns:
            return self._union([Values((), ((),))] * len(table.rows)) if table.rows[1:] else ["{}"]
        cells = [["UNDEF" if c is None else self.term(c) for c in row] for row in table.rows]
        head, rows = " ".join(map(self.term, table.columns)), [" ".join(row) for row in cells]
        if len(table.columns) > 1:
            head, rows = f"({head})", [f"({row})" for row in rows]
        line = " ".join(rows)
        return _block(f"VALUES {head} ", [line] if len(line) < _ONE_LINE else rows)

    def _filter(self, condition: Expression) -> Lines:
        match condition:
            case Exists(pattern):
                return _block("FILTER EXISTS ", self._elements(pattern))
            case Call("!", (Exists(pattern),)):
                return _block("FILTER NOT EXISTS ", self._elements(pattern))
        return [f"FILTER({self._expression(condition)})"]

    @stack.recursive
    def _expression(self, expression: Expression) -> str:
        if isinstance(expression, Exists):
            lines = self._elements(expression.pattern)
            return f"EXISTS {{ {' '.join(line.lstrip() for line in lines)} }}"
        if not isinstance(expression, Call):
            return self.term(expression)
        name = expression.name
        if isinstance(name, URIRef):
            name = self.term(name)
        elif name in ("&&", "||"):
            return _infix(f" {name} ", list(map(self._condition, expression.arguments)))
        elif name in functions.COMPARISONS:
            return _infix(f" {name} ", list(map(self._bracketed, expression.arguments)))
        elif functions.is_arithmetic(name):
            first, *rest = map(self._bracketed, expression.arguments)
            return first + "".join(f" {sign} {operand}" for sign, operand in zip(name, rest))
        elif name in functions.SIGNS.values():
            return name[-1] + self._bracketed(expression.arguments[0])
        elif name == "IN":
            first, *rest = map(self._bracketed, expression.arguments)
            return f"{first} IN ({', '.join(rest)})"
        arguments = ", ".join(map(self._expression, expression.arguments))
        if name in functions.NAMESPACE_TESTS:
            starts = quoted(_starts_with(functions.NAMESPACE_TESTS[name]))
            return f"(isIRI({arguments}) && REGEX(STR({arguments}), {starts}))"
        if name in ("isIRI", "isBLANK"):
            return self._spelling.node_test(name, arguments)
        return f"{name}({arguments})"

    def _condition(self, expression: Expression) -> str:
        """A test that has been decided is not a term of the data, so `spelling` has no say."""
        if expression is TRUE or expression is FALSE:
            return "true" if expression is TRUE else "false"
        return self._bracketed(expression)

    def _bracketed(self, expression: Expression) -> str:
        text = self._expression(expression)
        is_operator = isinstance(expression, Call) and (
            expression.name == "IN" or not re.match(r"\w\w", expression.name)
        )
        return f"({text})" if is_operator else text

    def _aggregate(self, aggregate: Aggregate) -> str:
        inside = "*" if aggregate.expression is None else self._expression(aggregate.expression)
        if aggregate.distinct:
            inside = f"DISTINCT {inside}"
        if aggregate.separator is not None:
            inside += f"; SEPARATOR={quoted(aggregate.separator)}"
        return f"({aggregate.function}({inside}) AS {self.term(aggregate.result)})"

    @stack.recursive
    def _path(self, path: Term | paths.Compound, tightness: int = 0) -> str:
        """`tightness` is 1 within a sequence, 2 after `^`, and 3 before a repeat mark."""
        match path:
            case paths.Alternative(options):
                text, level = _infix("|", [self._path(each, 1) for each in options]), 0
            case paths.Sequence(steps):
                text, level = "/".join(self._path(each, 1) for each in steps), 1
            case paths.Inverse(inner):
                text, level = "^" + self._path(inner, 2), 1
            case paths.Repeat(inner, mark):
                text, level = self._path(inner, 3) + mark, 2
            case paths.Negated(excluded):
                text, level = f"!({'|'.join(map(self.term, excluded))})", 3
            case Parameter():
                return self.term(Parameter(AS_PREDICATE + str(path)))
            case Variable():
                return self.term(path)
            case _:
                return self._spelling.predicate(path)
        return f"({text})" if level < tightness else text

    def term(self, term: Term) -> str:
        if isinstance(term, Parameter):
            return f"{GAP}{term}{GAP}"
        if not isinstance(term, Variable):
            return self._spelling.term(term)
        if not is_hidden(term):
            return f"?{term}"
        if term not in self._names:
            self._names[term] = self._unused_name(term.partition("#")[0].replace("_", "b"))
        return self._names[term]

    def _template_term(self, term: Term) -> str:
        if isinstance(term, BNode):
            return self._names.setdefault(term, f"_:b{len(self._names)}")
        return self.term(term)

    def _unused_name(self, hint: str) -> str:
        while True:
            self._counts[hint] = self._counts.get(hint, 0) + 1
            name = f"_{hint}{self._counts[hint]}"
            if name not in self._taken:
                return f"?{name}"


def _is_subselect(pattern: Pattern) -> bool:
    return isinstance(pattern, Project | Slice | OrderBy | Group)


def _starts_with(namespaces: Sequence[str]) -> str:
    shared = commonprefix(list(namespaces))  # noqa: RUF071
    rests = "|".join(each[len(shared) :] for each in namespaces)
    return f"^{shared}{f'({rests})' if rests else ''}".replace(".", "[.]")


def _infix(operator: str, operands: Sequence[str]) -> str:
    if len(operands) > _FLAT_LIST:
        middle = len(operands) // 2
        operands = [
            f"({_infix(operator, half)})" for half in (operands[:middle], operands[middle:])
        ]
    return operator.join(operands)


def _wrapped(path: str) -> Lines:
    """A long path, broken before a `|`, which no IRI can hold."""
    first, *options = path.split("|")
    lines = [first]
    for option in options:
        if len(lines[-1]) + len(option) > _ONE_LINE:
            lines.append("    ")
        lines[-1] += f"|{option}"
    return lines


def _block(head: str, body: Lines) -> Lines:
    if len(body) == 1 and len(head) + len(body[0]) < _ONE_LINE:
        return [f"{head}{{ {body[0]} }}"]
    return [head + "{", *("  " + line for line in body), "}"]
