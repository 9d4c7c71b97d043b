"""Who may have a folder open, and how it is removed."""

import subprocess
from contextlib import closing

import pytest
from rdflib import RDF, Dataset, Graph, URIRef, plugin
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.store import Store

from rdflib_owlql import OptionError, OWLQLWarning, StoreError
from tests.support.helpers import expect, rows, turtle
from tests.support.oracle import EX
from tests.support.programs import command, output_of

ANIMALS = "SELECT ?x { ?x a :Animal }"


def opened(folder, kind=Graph, **how):
    graph = kind(store="OWLQL")
    graph.store.open(str(folder), **how)
    return closing(graph)


@pytest.fixture
def folder(tmp_path):
    with opened(tmp_path / "store", create=True) as graph:
        turtle(":Dog rdfs:subClassOf :Animal . :rex a :Dog .", graph)
    return tmp_path / "store"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


READER = """
    graph = Graph(store="OWLQL")
    graph.store.open(sys.argv[1], read_only=True)
    print(len(ask(graph, "SELECT ?x { ?x a :Animal }")), flush=True)
    sys.stdin.read()
"""


def test_readers_share_a_folder_and_keep_a_writer_out(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(READER, folder), **pipes) as reader:
        assert reader.stdout.readline() == "1\n"
        with opened(folder, read_only=True) as one, opened(folder, read_only=True) as other:
            assert rows(one, ANIMALS) == rows(other, ANIMALS) == expect(":rex")
        with pytest.raises(StoreError, match="a writer must be alone"):
            opened(folder)
    with opened(folder), pytest.raises(StoreError, match="beside a writer"):
        opened(folder, read_only=True)


def test_a_reader_changes_nothing(folder, tmp_path):
    before = contents(folder)
    (path := tmp_path / "more.nt").write_text("<urn:a> <urn:b> <urn:c> .")
    with opened(folder, Dataset, read_only=True) as dataset:
        dataset.bind("mine", "urn:mine:")
        assert len(list(dataset.graphs())) == 1
        assert ":rex" in dataset.serialize(format="trig")
        for write in (
            lambda: dataset.add((EX.a, EX.p, EX.b)),
            lambda: dataset.remove((None, None, None)),
            lambda: dataset.update("CLEAR ALL"),
            lambda: dataset.graph(EX.new),
            lambda: dataset.store.load(path),
            lambda: dataset.destroy(str(folder)),
        ):
            with pytest.raises(StoreError, match="read_only=True"):
                write()
    assert contents(folder) == before
    with pytest.raises(OptionError, match="read_only"):
        opened(tmp_path / "new", create=True, read_only=True)


def test_destroy_removes_the_files_of_the_store_and_no_others(folder, tmp_path):
    (folder / "notes.txt").write_text("mine")
    with opened(folder) as graph:
        with pytest.raises(StoreError, match="already open"):
            Graph(store="OWLQL").destroy(str(folder))
        graph.destroy(str(folder))
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
    (folder / "triples").mkdir()
    with pytest.raises(StoreError, match="no store"):
        Graph(store="OWLQL").destroy(str(folder))
    assert len(list(folder.iterdir())) == 2
    with opened(tmp_path / "other", create=True):
        pass
    Graph(store="OWLQL").destroy(str(tmp_path / "other")).destroy(str(tmp_path / "other"))
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize("read", [len, list, lambda graph: graph.query("SELECT * { ?s ?p ?o }")])
def test_a_graph_with_a_new_name_is_told_where_the_triples_are(folder, read):
    with closing(plugin.get("OWLQL", Store)(str(folder))) as store:
        with pytest.warns(OWLQLWarning, match=f"Graph.store, name.*{DATASET_DEFAULT_GRAPH_ID}"):
            read(Graph(store))
        assert (EX.rex, RDF.type, EX.Dog) in Graph(store, URIRef(DATASET_DEFAULT_GRAPH_ID))


def test_a_forked_child_reads_until_the_parent_writes_and_never_writes(folder):
    program = """
        graph = Graph(store="OWLQL")
        graph.open(sys.argv[1])
        count = lambda: print(len(ask(graph, "SELECT ?x { ?x a :Animal }")))
        wait(in_child(count))
        wait(in_child(lambda: graph.add((EX.tom, RDF.type, EX.Dog))))
        wait(in_child(lambda: change(graph, "INSERT DATA { :tom a :Dog }")))
        wait(in_child(graph.close))
        reading, writing = os.pipe()
        child = in_child(lambda: (os.read(reading, 1), count()))
        graph.add((EX.fido, RDF.type, EX.Dog))
        os.write(writing, b"x")
        wait(child)
        wait(in_child(count))
        if not (child := os.fork()):
            sys.exit()
        wait(child)
        graph.close()
    """
    assert output_of(program, folder) == ["1", "StoreError", "StoreError", "StoreError", "2"]
    with opened(folder) as graph:
        assert rows(graph, ANIMALS) == expect(":rex", ":fido")


def test_forked_readers_keep_a_writer_out_after_their_parent_has_closed(folder):
    program = """
        graph = Graph(store="OWLQL")
        graph.store.open(sys.argv[1], read_only=True)
        reading, writing = os.pipe()
        child = in_child(lambda: (os.read(reading, 1), print(len(graph))))
        graph.close()
        wait(in_child(lambda: graph.open(sys.argv[1])))
        os.write(writing, b"x")
        wait(child)
        graph.open(sys.argv[1])
    """
    assert output_of(program, folder) == ["StoreError", "2"]


def test_a_child_writes_to_a_folder_that_its_parent_has_closed(folder, tmp_path):
    (path := tmp_path / "more.ttl").write_text(f"<{EX.tom}> a <{EX.Dog}> .")
    program = """
        graph = Graph(store="OWLQL")
        graph.open(sys.argv[1])
        graph.close()
        def write():
            graph.open(sys.argv[1])
            graph.add((EX.fido, RDF.type, EX.Dog)).store.load(sys.argv[2])
            graph.close()
        wait(in_child(write))
    """
    assert output_of(program, folder, path) == []
    with opened(folder) as graph:
        assert rows(graph, ANIMALS) == expect(":rex", ":tom", ":fido")
