"""Reads groups, sub-selects and the clauses that follow a WHERE."""

from __future__ import annotations

from rdflib import Variable

from rdflib_owlql import stack
from rdflib_owlql.sparql import assembly, build
from rdflib_owlql.sparql.algebra import (
    Exists,
    Expression,
    Filter,
    InGraph,
    LeftJoin,
    Minus,
    OrderKey,
    Pattern,
    Service,
    Term,
    Values,
    variables_in,
)
from rdflib_owlql.sparql.grammar.expressions import CONSTRAINTS, ExpressionReader, connected
from rdflib_owlql.sparql.grammar.names import Names
from rdflib_owlql.sparql.grammar.selection import Selection
from rdflib_owlql.sparql.grammar.triples import NODES

_KEYS = CONSTRAINTS | {"variable"}
_ORDER_KEYS = _KEYS | {"ASC", "DESC"}


class PatternReader(ExpressionReader):
    def __init__(self, source: str, names: Names, has_deep_stack: bool) -> None:
        super().__init__(source, names, has_deep_stack)
        self.blanks = assembly.Blanks()
        # The columns of the sub-selects that are joined into the current WHERE.
        self.sub_selected: list[Variable] = []

    def group(self) -> Pattern:
        pattern, condition = self._group_and_filter()
        return pattern if condition is None else Filter(pattern, condition)

    def exists(self) -> Exists:
        return Exists(self._group_apart())

    def _group_apart(self) -> Pattern:
        outer = self.aggregates, self.sub_selected
        self.aggregates, self.sub_selected = None, []
        pattern = self.group()
        self.aggregates, self.sub_selected = outer
        return pattern

    @stack.recursive
    def _group_and_filter(self) -> tuple[Pattern, Expression | None]:
        self.expect("{")
        if self.kind == "SELECT":
            pattern = self._sub_select()
            self.expect("}")
            return pattern, None
        parts: list[Pattern] = []
        filters: list[Expression] = []
        triples: list[assembly.Written] = []
        while True:
            while self.kind in NODES:
                self.same_subject(triples, True)
                if not self.accept_dot():
                    break
            if self.accept("FILTER"):
                filters.append(self.constraint())
            else:
                if triples:
                    parts.append(self.blanks.bgp(triples))
                    triples = []
                if self.accept("}"):
                    return build.join(*parts), connected("&&", filters) if filters else None
                if self.kind in ("OPTIONAL", "MINUS", "BIND"):
                    parts = [self._applied_to(build.join(*parts))]
                else:
                    parts.append(self._joined())
            self.accept(".")

    def _applied_to(self, left: Pattern) -> Pattern:
        self.count_operator()
        if self.accept("OPTIONAL"):
            return LeftJoin(left, *self._group_and_filter())
        if self.accept("MINUS"):
            return Minus(left, self.group())
        self.expect("BIND")
        self.expect("(")
        before = len(self.in_scope)
        expression = self.expression()
        del self.in_scope[before:]
        return assembly.bind(left, self._alias(), expression)

    def _alias(self) -> Variable:
        self.expect("AS")
        variable = self.variable()
        self.expect(")")
        return variable

    def _joined(self) -> Pattern:
        if self.accept("GRAPH"):
            name = self.variable_or_iri()
            return InGraph(self.group(), name)
        if self.accept("VALUES"):
            return self._values()
        if self.kind == "SERVICE":
            return self._service()
        arms = [self.group()]
        while self.accept("UNION"):
            arms.append(self.group())
        return build.union(*arms)

    def _service(self) -> Pattern:
        start = self.start
        self.advance()
        self.accept("SILENT")
        self.variable_or_iri()
        before = len(self.variables)
        self._group_apart()
        text = self.source[start : self.previous_end]
        return Service(text, self.used_prefixes, variables_in(self.variables[before:]))

    def _values(self) -> Pattern:
        is_bare = not self.accept("(")
        columns = [self.variable()] if is_bare else []
        while not is_bare and not self.accept(")"):
            columns.append(self.variable())
        rows: list[tuple[Term | None, ...]] = []
        with self.data_block(terms_in_an_item=1):
            while self.kind != "}":
                rows.append((self._cell(),) if is_bare else self._row())
        if rows and set(map(len, rows)) == {len(columns)} == {len(set(columns))}:
            return Values(tuple(columns), tuple(rows))
        # rdflib fills a short row, and cuts a long one.
        return assembly.table([dict(zip(columns, row)) for row in rows])

    def _row(self) -> tuple[Term | None, ...]:
        self.expect("(")
        cells = []
        while not self.accept(")"):
            cells.append(self._cell())
        if not cells:
            self.count_data(1)
        return tuple(cells)

    def _cell(self) -> Term | None:
        self.count_data(1)
        return None if self.accept("UNDEF") else self.constant()

    def _sub_select(self) -> Pattern:
        outer_scope, outer_selected = self.in_scope, self.sub_selected
        selection = self.select_clause()
        pattern, visible = self.where_clause()
        self.modifiers(selection)
        columns = variables_in([column for column, _ in selection.projection] or visible)
        self.in_scope, self.sub_selected = outer_scope, outer_selected
        self.sub_selected += columns
        if selection.projection:
            self.in_scope += columns
        return selection.apply(pattern, columns)

    def select_clause(self) -> Selection:
        self.expect("SELECT")
        selection = Selection(distinct=self.kind == "DISTINCT")
        if self.kind in ("DISTINCT", "REDUCED"):
            self.advance()
        if self.accept("*"):
            return selection
        self.aggregates, self.in_scope = selection.aggregates, []
        while not selection.projection or self.kind in ("variable", "("):
            self.count_operator()
            if self.accept("("):
                expression = self.expression()
                selection.projection.append((self._alias(), expression))
            else:
                selection.projection.append((self.variable(), None))
        self.aggregates = None
        return selection

    def where_clause(self) -> tuple[Pattern, list[Variable]]:
        """The pattern, and the variables that `*` stands for. To rdflib, a FILTER's are too."""
        self.in_scope, self.sub_selected = [], []
        self.accept("WHERE")
        return self.group(), self.in_scope + self.sub_selected

    def modifiers(self, selection: Selection) -> None:
        if self.accept("GROUP"):
            self.expect("BY")
            while not selection.keys or self.kind in _KEYS:
                self._group_key(selection)
        self.aggregates = selection.aggregates
        if self.accept("HAVING"):
            while not selection.having or self.kind in CONSTRAINTS:
                selection.having.append(self.constraint())
        if self.accept("ORDER"):
            self.expect("BY")
            before = len(selection.aggregates)
            while not selection.order or self.kind in _ORDER_KEYS:
                selection.order.append(self._order_key())
            selection.orders_by_aggregate = len(selection.aggregates) > before
        self.aggregates = None
        if self.accept("LIMIT"):
            selection.limit = self.whole_number()
        if self.accept("OFFSET"):
            selection.offset = self.whole_number()
        if selection.limit is None and self.accept("LIMIT"):
            selection.limit = self.whole_number()
        if self.accept("VALUES"):
            selection.values = self._values()

    def _group_key(self, selection: Selection) -> None:
        self.count_operator()
        if not self.accept("("):
            selection.keys.append(self._variable_or_constraint())
            return
        expression = self.expression()
        selection.add_named_key(expression, None if self.accept(")") else self._alias())

    def _order_key(self) -> OrderKey:
        descending = self.accept("DESC")
        if descending or self.accept("ASC"):
            return OrderKey(self.bracketed(), descending)
        return OrderKey(self._variable_or_constraint(), False)

    def _variable_or_constraint(self) -> Expression:
        return self.variable() if self.kind == "variable" else self.constraint()
