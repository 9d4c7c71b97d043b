"""From rdflib's prepared queries and updates to our algebra."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

from rdflib import RDF, URIRef, Variable
from rdflib import paths as rdflib_paths

from rdflib_owlql import stack
from rdflib_owlql.errors import ParseError
from rdflib_owlql.rdflib_sparql import (
    CompValue,
    PreparedQuery,
    PreparedUpdate,
    Prologue,
    translateGroupGraphPattern,
    translatePath,
    traverse,
)
from rdflib_owlql.sparql import assembly, build, functions, paths
from rdflib_owlql.sparql.algebra import (
    UNIT,
    Call,
    Exists,
    Expression,
    Extend,
    Fact,
    Filter,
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
    Values,
    fresh,
    variables_in,
)
from rdflib_owlql.sparql.assembly import variable_named
from rdflib_owlql.sparql.query import DatasetClause, Form, Management, Modification, Query, Template


def translate_query(source: PreparedQuery) -> Query:
    prefixes, base = _prefixes_of(source.prologue), str(source.prologue.base or "")
    return stack.with_deep_stack(lambda: _query(source.algebra, base, prefixes))


def translate_update(source: PreparedUpdate) -> list[Modification | Management]:
    prefixes, base = _prefixes_of(source.prologue), str(source.prologue.base or "")
    return stack.with_deep_stack(
        lambda: [_operation(each, base, prefixes) for each in source.algebra]
    )


def _prefixes_of(prologue: Prologue) -> dict[str, str]:
    return {prefix: str(iri) for prefix, iri in prologue.namespace_manager.namespaces()}


def _query(algebra: CompValue, base: str, prefixes: Mapping[str, str]) -> Query:
    translation = _Translation(prefixes)
    pattern = UNIT if algebra.p is None else assembly.within_limits(translation.pattern(algebra.p))
    form = cast(Form, algebra.name.removesuffix("Query").upper())
    columns = () if form == "ASK" else pattern.variables
    dataset = _dataset(algebra.datasetClause)
    query = Query(form, pattern, columns, dataset=dataset, base=base, prefixes=prefixes)
    if form == "DESCRIBE":
        return replace(query, described=tuple(t for t in algebra.PV if isinstance(t, URIRef)))
    if form == "CONSTRUCT":
        written = translation.triples_as_written if algebra.template is None else algebra.template
        return replace(query, template=_facts(written))
    return query


def _operation(
    operation: CompValue, base: str, prefixes: Mapping[str, str]
) -> Modification | Management:
    verb, silent = operation.name.upper(), bool(operation.silent)
    match operation.name:
        case "Modify":
            pattern = _Translation(prefixes).pattern(operation.where)
            delete, insert = _template(operation.delete), _template(operation.insert)
            using = _dataset(operation.using)
            return assembly.modification(pattern, delete, insert, operation.withClause, using, base)
        case "DeleteWhere":
            return assembly.delete_where(_template(operation), base)
        case "InsertData":
            return assembly.data_change({}, _template(operation), base)
        case "DeleteData":
            return assembly.data_change(_template(operation), {}, base)
        case "Load":
            target = "DEFAULT" if operation.graphiri is None else operation.graphiri
            return Management(verb, operation.iri, target, silent)
        case "Clear" | "Drop" | "Create":
            return Management(verb, None, operation.graphiri, silent)
        case "Add" | "Move" | "Copy":
            return Management(verb, operation.graph[0], operation.graph[1], silent)
    raise ParseError(f"not part of SPARQL 1.1: {operation.name}")


def _dataset(clauses: list[CompValue] | None) -> DatasetClause | None:
    default = [clause.default for clause in clauses or () if clause.default is not None]
    named = [clause.named for clause in clauses or () if clause.named is not None]
    return assembly.dataset(default, named)


def _template(clause: CompValue | None) -> Template:
    if clause is None:
        return {}
    by_graph: dict[Term | None, Iterable[Fact]] = {None: clause.triples, **clause.quads}
    return {name: _facts(triples) for name, triples in by_graph.items()}


def _facts(triples: Iterable[Fact]) -> tuple[Fact, ...]:
    def term(node: Term) -> Term:
        return variable_named(str(node)) if isinstance(node, Variable) else node

    return tuple((term(s), term(p), term(o)) for s, p, o in triples)


class _Translation:
    """Translates the parts of one query, which share their blank nodes."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self.triples_as_written: list[Fact] = []
        self._prefixes = prefixes
        self._blanks = assembly.Blanks()
        self._unnamed_keys: list[Variable] = []
        self._aggregates: dict[Variable, Variable] = {}
        self._sampled: dict[Variable, Variable] = {}

    @stack.recursive
    def pattern(self, node: CompValue) -> Pattern:
        match node.name:
            case "BGP":
                return self._bgp(node.triples)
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

    def _bgp(self, triples: list[Any]) -> Pattern:
        self.triples_as_written += triples
        return self._blanks.bgp(
            (self._term(s), self._term(p) if isinstance(p, Term) else _path(p), self._term(o))
            for s, p, o in triples
        )

    @stack.recursive
    def expression(self, node: Any) -> Expression:
        if isinstance(node, list):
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
            raise ParseError(assembly.MISPLACED_AGGREGATE)
        if name in functions.VARIADIC:
            return Call(name, self._expressions(node.arg))
        keys = functions.ARGUMENT_NAMES.get(name, functions.USUAL_ARGUMENT_NAMES)
        arguments = self._expressions([node[key] for key in keys if key in node])
        return Call(functions.SYNONYMS.get(name, name), arguments)

    def _expressions(self, nodes: Any) -> tuple[Expression, ...]:
        if nodes is None or (isinstance(nodes, URIRef) and nodes == RDF.nil):
            return ()
        listed = nodes if isinstance(nodes, list) else [nodes]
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
            # Outside FILTER and BIND, rdflib leaves it as parsed. Translating takes it apart.
            copy = traverse(_copy(group), visitPost=translatePath)
            group = translateGroupGraphPattern(copy)
        # Under GROUP BY, rdflib takes each variable of the pattern for a sample of its own.
        outer, self._aggregates = self._aggregates, self._sampled
        try:
            return Exists(self.pattern(group))
        finally:
            self._aggregates = outer

    def _term(self, node: Term) -> Term:
        return self._variable(node) if isinstance(node, Variable) else node

    def _variable(self, node: Variable) -> Variable:
        return self._aggregates.get(node) or variable_named(str(node))

    def _extend(self, node: CompValue) -> Pattern:
        inner = self.pattern(node.p)
        expression = self.expression(node.expr)
        if node.var is None:
            self._unnamed_keys.append(fresh("key"))
            return Extend(inner, self._unnamed_keys[-1], expression)
        return assembly.bind(inner, self._variable(node.var), expression)

    def _values(self, rows: list[dict[Variable, Any]]) -> Pattern:
        return assembly.table(
            [
                {self._variable(key): c if isinstance(c, Term) else None for key, c in row.items()}
                for row in rows
            ]
        )

    def _project(self, node: CompValue) -> Pattern:
        outer = self._aggregates, self._sampled, self._unnamed_keys
        self._unnamed_keys = []
        inner = self.pattern(node.p)
        self._aggregates, self._sampled, self._unnamed_keys = outer
        return Project(inner, tuple(map(self._variable, variables_in(node.PV))))

    def _group(self, node: CompValue) -> Pattern:
        inner = self.pattern(node.p.p)
        keys = [
            self._unnamed_keys.pop(0) if condition is None else self.expression(condition)
            for condition in node.p.expr or ()
        ]
        grouping, results, sampled = assembly.Grouping(inner, keys), {}, {}
        for each in node.A:
            function = each.name.removeprefix("Aggregate_").upper().replace("PCONCAT", "P_CONCAT")
            argument = None if type(each.vars) is str else self.expression(each.vars)
            if function == "SAMPLE" and isinstance(argument, Variable):
                sampled[each.res] = argument
            separator = None if each.separator is None else str(each.separator)
            results[each.res] = grouping.result_of(
                function, argument, bool(each.distinct), separator
            )
        self._aggregates, self._sampled = results, sampled
        return grouping.pattern()


def _operands(node: CompValue) -> list[CompValue]:
    """The operands of a run of one binary operator, which rdflib nests to the left."""
    name, found = node.name, []
    while node.name == name:
        found.append(node.p2)
        node = node.p1
    return [node, *reversed(found)]


def _variables_below(top: CompValue) -> Iterator[Variable]:
    pending: list[object] = [top]
    while pending:
        node = pending.pop()
        if isinstance(node, Variable):
            yield node
        elif isinstance(node, CompValue | list | tuple):
            pending += reversed(node.values() if isinstance(node, CompValue) else node)


@stack.recursive
def _copy(node: Any) -> Any:
    if isinstance(node, CompValue):
        return CompValue(node.name, **{key: _copy(value) for key, value in node.items()})
    return [_copy(each) for each in node] if isinstance(node, list) else node


@stack.recursive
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
            return assembly.negated_set([_path(step) for step in node.args])
    raise ParseError(
        "this path is not SPARQL 1.1, or was prepared by rdflib, which loses the IRI of `!^iri`;"
        " pass such a query as text"
    )
