import signal
from pathlib import Path

import pytest

from rdflib_owlql.cli import main
from tests.support.helpers import PREFIXES

ZOO = ':Dog rdfs:subClassOf :Animal ; owl:disjointWith :Cat . :rex a :Dog ; :name "Réx" .'


@pytest.fixture
def owlql(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("zoo.ttl").write_text(PREFIXES + ZOO, encoding="utf-8")

    def run(*arguments):
        return main(arguments), *capsys.readouterr()

    return run
