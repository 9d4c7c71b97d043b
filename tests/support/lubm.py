"""Lehigh's benchmark, with its published answers."""

import csv
from collections import Counter
from functools import cache

from tests.support.helpers import corpus, load


@cache
def lubm_data():
    return load(corpus("lubm", "lubm1.nt.gz"))


@cache
def lubm_schema(name="univ-benchQL.owl"):
    return load(corpus("lubm", name))


def lubm_rows(number, graph, **options):
    result = graph.query(
        corpus("lubm", "queries", f"q{number:02}.rq").read_text(), processor="owlql", **options
    )
    return Counter(tuple(map(str, row)) for row in result)


def lehighs_rows(number):
    with corpus("lubm", "answers", f"q{number:02}.csv").open() as lines:
        return Counter(map(tuple, list(csv.reader(lines))[1:]))
