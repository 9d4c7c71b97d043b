"""The small inputs of cases-beyond-ql.toml, on every engine and store."""

from pathlib import Path

import pytest
from rdflib import Graph

from rdflib_owlql import IncompleteAnswerWarning, check
from tests.support import cases
from tests.support.helpers import read_toml, rows, turtle

CASES = read_toml(Path(cases.__file__).with_name("cases-beyond-ql.toml"))["case"]


@pytest.mark.parametrize("home", ["oxigraph", "rdflib", "store"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["title"])
def test_case(case, home):
    graph = turtle(case["data"], Graph(store="OWLQL" if home == "store" else "default"))
    options = {**case.get("options", {}), "engine": None if home == "store" else home}
    options["schema"] = turtle(case["schema"]) if "schema" in case else None
    if "consistent" in case:
        report = check(graph, **options)
        assert report.consistent is case["consistent"]
        assert all(
            clash.triples <= set(graph) and "because" in str(clash) for clash in report.clashes
        )
        assert not check(graph).complete
    elif case.get("warns"):
        with pytest.warns(IncompleteAnswerWarning):
            rows(graph, case["query"], **options)
    else:
        assert rows(graph, case["query"], **options) == cases.expected_rows(case)
