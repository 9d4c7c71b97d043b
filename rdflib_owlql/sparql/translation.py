"""From the nodes of rdflib's algebra to ours."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from pyparsing import ParseResults
from rdflib import RDF, BNode, URIRef, Variable
from rdflib import paths as rdflib_paths
from rdflib.plugins.sparql.parserutils import CompValue

from rdflib_owlql.errors import ParseError
from rdflib_owlql.sparql import build, functions, grammar, paths
from rdflib_owlql.sparql.algebra import (
    UNIT,
    Aggregate,
    Bgp,
    Call,
    Exists,
    Expression,
    Extend,
    Fact,
    Filter,
    Group,
    InGraph,
    LeftJoin,
    Minus,
    OrderBy,
    OrderKey,
    Pattern,
    Project,
    Service,
    SetOf,
    Slice,
    Term,
    Triple,
    Values,
    fresh,
    fresh_blank,
    variables_in,
)


@lru_cache(maxsize=4096)
def variable_named(name: str) -> Variable:
    """One object for each name, which spares rows rdflib's slow comparison of keys."""
    return Variable(name)


class Translation:
    """Translates the parts of one query, which share their blank nodes."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self.triples_as_written: list[Fact] = []
        self._prefixes = prefixes
        self._blanks: dict[BNode, Variable] = defaultdict(fresh_blank)
        self._unnamed_keys: list[Variable] = []
        self._aggregates: dict[Variable, Variable] = {}
        self._sampled: dict[Variable, Variable] = {}

    def pattern(self, node: CompValue) -> Pattern:
        match node.name:
            case "BGP":
                return self.bgp(node.triples)
            case "Join":
                return build.join(*map(self.pattern, _operands(node)))
            case "Union":
                return build.union(*map(self.pattern, _operands(node)))
            case "LeftJoin":
                left, right = self.pattern(node.p1), self.pattern(node.p2)
                always = getattr(node.expr, "name", None) == "TrueFilter"
                return LeftJoin(left, right, None if always else self.expression(node.expr))
            case "Minus":
                return Minus(self.pattern(node.p1), self.pattern(node.p2))
            case "Filter":
                return Filter(self.pattern(node.p), self.expression(node.expr))
            case "Extend":
                return self._extend(node)
            case "Graph":
                return InGraph(self.pattern(node.p), self._term(node.term))
            case "ToMultiSet":
                return self.pattern(node.p) if node.p else Values((), ())
            case "values":
                return self._values(node.res)
            case "Project":
                return self._project(node)
            case "Distinct":
                inner = self.pattern(node.p)
                return SetOf(inner.pattern if type(inner) is Project else inner, inner.variables)
            case "Reduced":
                return self.pattern(node.p)
            case "Slice":
                return Slice(self.pattern(node.p), node.start, node.length)
            case "OrderBy":
                inner = self.pattern(node.p)
                keys = (OrderKey(self.expression(k.expr), k.order == "DESC") for k in node.expr)
                return OrderBy(inner, tuple(keys))
            case "AggregateJoin":
                return self._group(node)
            case "ServiceGraphPattern":
                mentioned = variables_in(map(self._term, _variables_below(node.graph)))
                return Service(node.service_string, self._prefixes, mentioned)
        raise ParseError(f"not part of SPARQL 1.1: {node.name}")

    def bgp(self, triples: Iterable[Any]) -> Pattern:
        written = list(triples)
        self.triples_as_written += written
        patterns = tuple(
            Triple(self._term(s), self._term(p) if isinstance(p, Term) else _path(p), self._term(o))
            for s, p, o in written
        )
        return Bgp(patterns) if patterns else UNIT

    def template(self, triples: Iterable[Fact]) -> tuple[Fact, ...]:
        def term(node: Term) -> Term:
            return variable_named(str(node)) if isinstance(node, Variable) else node

        return tuple((term(s), term(p), term(o)) for s, p, o in triples)

    def expression(self, node: Any) -> Expression:
        if isinstance(node, list | ParseResults):
            return self.expression(node[0])
        if not isinstance(node, CompValue):
            return self._term(node)
        name = node.name.removeprefix("Builtin_")
        if name.endswith("Expression"):
            return self._operator(node)
        if name in functions.SIGNS:
            return build.call(functions.SIGNS[name], self.expression(node.expr))
        if name == "Function":
            return Call(node.iri, self._expressions(node.expr))
        if name in ("EXISTS", "NOTEXISTS"):
            test = self._exists(node.graph)
            return test if name == "EXISTS" else build.not_(test)
        if name.startswith("Aggregate_"):
            raise ParseError(
                "an aggregate belongs in SELECT, HAVING or ORDER BY, and not in another"
            )
        if name in functions.VARIADIC:
            return Call(name, self._expressions(node.arg))
        keys = functions.ARGUMENT_NAMES.get(name, functions.USUAL_ARGUMENT_NAMES)
        arguments = self._expressions([node[key] for key in keys if key in node])
        return Call(functions.SYNONYMS.get(name, name), arguments)

    def _expressions(self, nodes: Any) -> tuple[Expression, ...]:
        if nodes is None or (isinstance(nodes, URIRef) and nodes == RDF.nil):
            return ()
        listed = nodes if isinstance(nodes, list | ParseResults) else [nodes]
        return tuple(map(self.expression, listed))

    def _operator(self, node: CompValue) -> Expression:
        first = self.expression(node.expr)
        if node.other is None:
            return first
        if node.name == "RelationalExpression" and node.op in functions.COMPARISONS:
            return build.call(node.op, first, self.expression(node.other))
        operands = (first, *self._expressions(node.other))
        match node.name:
            case "ConditionalAndExpression":
                return Call("&&", operands)
            case "ConditionalOrExpression":
                return Call("||", operands)
            case "RelationalExpression":
                return Call("IN", operands) if node.op == "IN" else build.not_(Call("IN", operands))
        return Call("".join(node.op), operands)

    def _exists(self, group: CompValue) -> Exists:
        if group.name in ("GroupGraphPatternSub", "SubSelect"):
            group = grammar.translate_group(group)
        # Under GROUP BY, rdflib takes each variable of the pattern for a sample of its own.
        outer, self._aggregates = self._aggregates, self._sampled
        try:
            return Exists(self.pattern(group))
        finally:
            self._aggregates = outer

    def _term(self, node: Term) -> Term:
        if isinstance(node, BNode):
            return self._blanks[node]
        return self._variable(node) if isinstance(node, Variable) else node

    def _variable(self, node: Variable) -> Variable:
        return self._aggregates.get(node) or variable_named(str(node))

    def _extend(self, node: CompValue) -> Pattern:
        inner = self.pattern(node.p)
        expression = self.expression(node.expr)
        if node.var is None:
            self._unnamed_keys.append(fresh("key"))
            return Extend(inner, self._unnamed_keys[-1], expression)
        variable = self._variable(node.var)
        return inner if expression is variable else Extend(inner, variable, expression)

    def _values(self, rows: list[dict[Variable, Any]]) -> Pattern:
        written = variables_in(key for row in rows for key in row)
        cells = (tuple(row.get(key) for key in written) for row in rows)
        table = tuple(tuple(c if isinstance(c, Term) else None for c in row) for row in cells)
        return Values(tuple(map(self._variable, written)), table)

    def _project(self, node: CompValue) -> Pattern:
        outer = self._aggregates, self._sampled, self._unnamed_keys
        self._unnamed_keys = []
        inner = self.pattern(node.p)
        self._aggregates, self._sampled, self._unnamed_keys = outer
        return Project(inner, tuple(map(self._variable, variables_in(node.PV))))

    def _group(self, node: CompValue) -> Pattern:
        inner = self.pattern(node.p.p)
        keys = []
        for condition in node.p.expr or ():
            key = self._unnamed_keys.pop(0) if condition is None else self.expression(condition)
            if not isinstance(key, Variable):
                inner = Extend(inner, name := fresh("key"), key)
                key = name
            keys.append(key)
        aggregates, results, sampled = [], {}, {}
        for each in node.A:
            function = each.name.removeprefix("Aggregate_").upper().replace("PCONCAT", "P_CONCAT")
            star = type(each.vars) is str
            argument = None if star else self.expression(each.vars)
            if function == "SAMPLE" and isinstance(argument, Variable):
                sampled[each.res] = argument
                if argument in keys:
                    results[each.res] = argument
                    continue
            result = results[each.res] = fresh("total")
            separator = None if each.separator is None else str(each.separator)
            aggregates.append(Aggregate(function, argument, result, bool(each.distinct), separator))
        self._aggregates, self._sampled = results, sampled
        return Group(inner, variables_in(keys), tuple(aggregates))


def _operands(node: CompValue) -> list[CompValue]:
    """The operands of a run of one binary operator, which rdflib nests to the left."""
    name, found = node.name, []
    while node.name == name:
        found.append(node.p2)
        node = node.p1
    return [node, *reversed(found)]


def _variables_below(node: Any) -> Iterable[Variable]:
    if isinstance(node, Variable):
        yield node
    elif isinstance(node, CompValue | list | tuple | ParseResults):
        for child in node.values() if isinstance(node, CompValue) else node:
            yield from _variables_below(child)


def _path(node: Any) -> paths.Path:
    match node:
        case URIRef():
            return node
        case rdflib_paths.InvPath():
            return paths.inverse(_path(node.arg))
        case rdflib_paths.SequencePath():
            return paths.sequence(*map(_path, node.args))
        case rdflib_paths.AlternativePath():
            return paths.alternative(*map(_path, node.args))
        case rdflib_paths.MulPath():
            return paths.Repeat(_path(node.path), str(node.mod))
        case rdflib_paths.NegatedPath():
            return _negated(node.args)
        case CompValue(name="NegatedSet"):
            return _negated(node.members)
    raise ParseError(
        "this path is not SPARQL 1.1, or was prepared by rdflib, which loses the IRI of `!^iri`;"
        " pass such a query as text"
    )


def _negated(members: Iterable[Any]) -> paths.Path:
    steps = [_path(member) for member in members]
    forward = tuple(step for step in steps if isinstance(step, URIRef))
    backward = [step.path for step in steps if isinstance(step, paths.Inverse)]
    options: list[paths.Path] = [paths.Negated(forward)] if forward or not backward else []
    if backward:
        excluded = tuple(step for step in backward if isinstance(step, URIRef))
        options.append(paths.Inverse(paths.Negated(excluded)))
    return paths.alternative(*options)
