"""Every error and warning that the package raises."""

from __future__ import annotations

from typing import Any


class OWLQLError(Exception):
    """The base of all errors."""


class OptionError(OWLQLError, ValueError):
    """An unknown option, a wrong value, or options that do not go together."""


class ParseError(OWLQLError, ValueError):
    """A query, class expression, rule or file that cannot be read."""

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message, line, column)
        self.message = message
        self.line = line
        self.column = column
        self.file: str | None = None

    def in_file(self, name: str) -> ParseError:
        self.file = self.file or name
        return self

    def __str__(self) -> str:
        parts = [
            self.file,
            self.line and f"line {self.line}",
            self.column and f"column {self.column}",
        ]
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


class UnsupportedError(OWLQLError):
    """A request that cannot be answered exactly in the way that was asked."""


class LimitError(OWLQLError):
    """Input past a stated limit."""


class QueryTimeoutError(LimitError, TimeoutError):
    """A call that ran past its `timeout`."""


class StoreError(OWLQLError):
    """A store that cannot be opened, read or written."""


class EndpointError(OWLQLError):
    """A SPARQL service failed, or gave less than the whole result."""


class RuleError(ParseError):
    """A rule program that is unsafe, not stratified, or not sure to terminate."""


class InconsistentGraphError(OWLQLError):
    """The graph contradicts itself. `report` is what `check` gives."""

    def __init__(self, report: Any) -> None:
        super().__init__(report)
        self.report = report


class OWLQLWarning(UserWarning):
    """The base of all warnings."""


class IncompleteAnswerWarning(OWLQLWarning):
    """Every row is right, but something outside OWL 2 QL could entail more."""


class MissingImportWarning(IncompleteAnswerWarning):
    """An ontology that `owl:imports` names is not loaded. It is given once for a graph."""
