"""Blank nodes across requests. A label may hold for one result only, and no query can name it."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable

from rdflib import BNode, Variable

from rdflib_owlql.engines.endpoint.client import Client, Refusal
from rdflib_owlql.engines.reference import TripleEngine
from rdflib_owlql.engines.scope import Active
from rdflib_owlql.errors import EndpointError
from rdflib_owlql.sparql import build
from rdflib_owlql.sparql.algebra import UNIT, Extend, Fact, Mask, Term
from rdflib_owlql.sparql.statements import write_statement
from rdflib_owlql.sparql.terms import Spelling

ANY_BLANK = BNode()
RENAMED = "this needs blank nodes from several requests, and the service renames them"

_FIRST_OF_A_COUNT = re.compile(r"\D*0*[01]")
_VIRTUOSO_LABEL = "nodeID://"


def blanks_in(rows: Iterable[Iterable[object]]) -> set[BNode]:
    return {term for row in rows for term in row if isinstance(term, BNode)}


def look_counted(blanks: Iterable[BNode]) -> bool:
    """Whether the labels of one result may be numbers that start again in the next."""
    return any(map(_FIRST_OF_A_COUNT.fullmatch, blanks))


class LabelProbe:
    """Finds out whether a service keeps its labels. A probe that fails settles nothing."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._are_kept: bool | None = None

    def are_kept(self, blanks: set[BNode], ask_again: Callable[[], set[BNode]]) -> bool:
        """`blanks` are those of one result, and `ask_again` repeats its request."""
        if self._are_kept is not None:
            return self._are_kept
        if all(blank.startswith(_VIRTUOSO_LABEL) for blank in blanks):
            return True
        try:
            if self._counts_anew():
                self._are_kept = False
                return False
        except Refusal as refusal:
            # A service may lack BNODE(), and then the labels are all there is to go by.
            if refusal.status != 400:
                raise
            if look_counted(blanks):
                return False
        # Others draw new labels at random. An edit looks the same, so that is not remembered.
        if blanks.isdisjoint(ask_again()):
            return False
        self._are_kept = True
        return True

    def _counts_anew(self) -> bool:
        """Such a service gives two new blank nodes, in two results, the same label."""
        made = (Extend(UNIT, Variable(name), build.call("BNODE")) for name in ("one", "two"))
        # The texts differ, so that no cache answers the second.
        texts = (write_statement(each, Spelling()).text({}) for each in made)
        first, second = (blanks_in(r.values() for r in self._client.select(t, [])) for t in texts)
        if not first:
            raise Refusal("the service does not make blank nodes", 400)
        return first == second


class Labels:
    """The blank nodes of one piece of work, which may compare any two of them."""

    def __init__(self, probe: LabelProbe) -> None:
        self._probe = probe
        self._has_earlier = False
        self.are_kept: Callable[[], bool] = lambda: True

    def expect_earlier(self) -> None:
        """The work has a blank node that came from elsewhere."""
        self._has_earlier = True

    def note(self, blanks: set[BNode], ask_again: Callable[[], set[BNode]]) -> None:
        if blanks:
            probe = self._probe
            self.are_kept = lambda: probe.are_kept(blanks, ask_again)
            if self._has_earlier:
                self.require_kept()
            self._has_earlier = True

    def require_kept(self) -> None:
        if not self.are_kept():
            raise EndpointError(RENAMED)


class FetchingEngine(TripleEngine):
    """Asks about a blank node by fetching more, and comparing labels."""

    def __init__(self) -> None:
        self._fetched: dict[tuple[Mask, Active], dict[tuple[Term, ...], list[Fact]]] = {}

    @abstractmethod
    def fetch(self, mask: Mask, active: Active) -> Iterable[Fact]:
        """The triples that fit, with at least all blank nodes where the mask has `ANY_BLANK`."""

    def match(self, mask: Mask, active: Active) -> Iterable[Fact]:
        s, p, o = (ANY_BLANK if isinstance(term, BNode) else term for term in mask)
        places = [index for index, term in enumerate(mask) if isinstance(term, BNode)]
        if ((s, p, o), active) not in self._fetched:
            by_blanks: dict[tuple[Term, ...], list[Fact]] = {}
            for fact in self.fetch((s, p, o), active):
                by_blanks.setdefault(tuple(fact[index] for index in places), []).append(fact)
            self._fetched[(s, p, o), active] = by_blanks
        wanted = tuple(term for term in mask if isinstance(term, BNode))
        return self._fetched[(s, p, o), active].get(wanted, [])
