"""The small inputs of cases.toml."""

from collections import Counter
from pathlib import Path

import pytest

from tests.support.helpers import read_toml, turtle

CASES = read_toml(Path(__file__).with_name("cases.toml"))["case"]
QUERY_CASES = [pytest.param(case, id=case["title"]) for case in CASES if "query" in case]
CONSISTENCY_CASES = [pytest.param(case, id=case["title"]) for case in CASES if "consistent" in case]


def expected_rows(case):
    cells = (turtle(f":s :p {cell} .").objects() for row in case["rows"] for cell in row.split())
    terms = (next(each) for each in cells)
    return Counter(tuple(next(terms) for _ in row.split()) for row in case["rows"])
