"""Inside a program that threads and forks."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from rdflib import RDF, RDFS, Dataset, Literal
from rdflib.plugins.sparql.operators import register_custom_function, unregister_custom_function

from rdflib_owlql import check
from tests.support.helpers import NAMESPACES, PREFIXES, expect, rows, trig, turtle
from tests.support.oracle import EX
from tests.support.programs import output_of

ANIMALS = "SELECT ?x { ?x a :Animal }"
# The function runs between the reading of the first pattern and that of the others.
SLOW = """SELECT ?x ?food ?g {
    :start :at ?n BIND(:pause(?n) AS ?m) OPTIONAL { ?x a :Animal ; :eats ?food GRAPH ?g { ?x a :Dog } }
}"""


@contextmanager
def paused(work):
    """Runs the block while `work` waits inside a query, on another thread."""
    entered, go = threading.Event(), threading.Event()

    def pause(term):
        entered.set()
        assert go.wait(60)
        return term

    register_custom_function(EX.pause, pause)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            assert entered.wait(60)
            yield future
        finally:
            go.set()
            future.exception()
            unregister_custom_function(EX.pause)


@pytest.fixture(params=["Memory", "OWLQL", "on disk"])
def dataset(request, tmp_path):
    with closing(Dataset(request.param.replace("on disk", "OWLQL"), default_union=True)) as made:
        if request.param == "on disk":
            made.open(str(tmp_path / "store"), create=True)
        text = ":start :at 1 . :Dog rdfs:subClassOf :Animal . :g { :rex a :Dog ; :eats :meat }"
        made.parse(data=PREFIXES + text, format="trig")
        yield made


@pytest.mark.parametrize("engine", [None, "rdflib"])
@pytest.mark.parametrize("size", [1, 2_000])
def test_a_slow_query_holds_up_no_one_and_sees_no_later_write(dataset, engine, size, tmp_path):
    with paused(lambda: rows(dataset, SLOW, engine=engine)) as slow:
        dataset.remove_graph(EX.g)
        dataset.graph(EX.h).add((EX.tom, RDF.type, EX.Dog)).add((EX.tom, EX.eats, EX.fish))
        dataset.addN((EX[f"n{i}"], EX.eats, Literal(i), dataset.default_graph) for i in range(size))
        assert rows(dataset, ANIMALS, engine=engine) == expect(":tom")
        dataset.remove((EX.Dog, RDFS.subClassOf, None))
        (path := tmp_path / "more.ttl").write_text(PREFIXES + ":rex :eats :bone ; a :Animal .")
        getattr(dataset.store, "load", dataset.parse)(path)
        assert rows(dataset, ANIMALS, engine=engine) == expect(":rex")
    assert slow.result() == expect(":rex :meat :g")


def test_a_slow_update_holds_up_no_reader(dataset):
    update = "DELETE WHERE { ?x a :Dog } ; INSERT { :tom a :Dog } WHERE { BIND(:pause(1) AS ?m) }"
    with paused(lambda: dataset.update(PREFIXES + update, processor="owlql")) as slow:
        assert rows(dataset, ANIMALS) == expect(":rex")
        assert len(list(dataset.graphs())) == 2
    assert (slow.result(), rows(dataset, ANIMALS)) == (None, expect(":tom"))


@pytest.mark.parametrize("options", [{}, {"engine": "rdflib"}, {"rules": ["transitive"]}])
@pytest.mark.parametrize("union", [False, True])
@pytest.mark.parametrize("early", [False, True])
def test_what_a_formula_quotes_is_not_believed(union, early, options):
    dataset = trig(":rex a :Dog , :Pet .", default_union=union)
    assert not early or not rows(dataset, ANIMALS, **options)
    rumour = "{ :Dog rdfs:subClassOf :Animal ; owl:disjointWith :Pet . :tom a :Animal } a :Rumour ."
    prefixes = "".join(f"@prefix {name}: <{iri}> ." for name, iri in NAMESPACES.items())
    dataset.parse(data=prefixes + rumour, format="n3")
    assert not rows(dataset, ANIMALS, **options)
    assert check(dataset, **options).consistent
    dataset.remove((None, None, EX.Rumour))
    assert not rows(dataset, ANIMALS, **options)
    assert not rows(turtle(":rex a :Dog ."), ANIMALS, schema=dataset, **options)


def test_first_uses_on_many_threads_at_once():
    program = """
        from concurrent.futures import ThreadPoolExecutor
        def view():
            from rdflib_owlql import check, entailed
            return len(entailed(Graph())) + len(check(Graph()).clashes)
        uses = [
            lambda: len(ask(Graph(), "SELECT * { ?s ?p ?o }")),
            lambda: len(Graph(store="OWLQL")),
            lambda: change(Graph(), "CLEAR DEFAULT") or 0,
            view,
        ] * 2
        start = threading.Barrier(len(uses))
        sys.setswitchinterval(1e-5)
        with ThreadPoolExecutor(len(uses)) as pool:
            print(*pool.map(lambda use: (start.wait(), use())[1], uses))
    """
    for _ in range(4):
        assert output_of(program) == ["0"] * 8


@pytest.mark.parametrize("second", ["query", "update", "store", "view"])
def test_a_first_use_overtakes_an_import_on_another_thread(second):
    """Python runs a submodule even while another thread is still in the package's first lines."""
    program = """
        from concurrent.futures import ThreadPoolExecutor
        halfway = {
            os.path.join("rdflib_owlql", "startup.py"): threading.Event(),
            os.path.join("rdflib", "plugins", "sparql", "operators.py"): threading.Event(),
        }
        in_ours, in_rdflibs = halfway.values()
        def hold_up(event, arguments):
            if event == "exec":
                for file, reached in halfway.items():
                    if arguments[0].co_filename.endswith(file):
                        reached.set()
                        in_rdflibs.wait(2)
                        time.sleep(0.2)
        sys.addaudithook(hold_up)
        def view():
            from rdflib_owlql import entailed
            return len(entailed(Graph()))
        uses = {
            "query": lambda: len(ask(Graph(), "SELECT * { ?s ?p ?o }")),
            "update": lambda: change(Graph(), "CLEAR DEFAULT") or 0,
            "store": lambda: len(Graph(store="OWLQL")),
            "view": view,
        }
        with ThreadPoolExecutor(3) as pool:
            started = [pool.submit(view)]
            for reached, use in (in_ours, sys.argv[1]), (in_rdflibs, "query"):
                assert reached.wait(60)
                started.append(pool.submit(uses[use]))
            print(*[each.result() for each in started])
    """
    assert output_of(program, second) == ["0"] * 3


@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
def test_a_fork_beside_busy_threads_gets_a_whole_store(store):
    program = """
        graph = Graph(store=sys.argv[1])
        change(graph, "INSERT DATA { :a :n 0 ; :twin 0 . :n rdfs:domain :A }")
        graph += [(EX[f"x{i}"], EX.n, EX.b) for i in range(500)]
        def bump():
            change(graph, "DELETE { :a :n ?n ; :twin ?n } INSERT { :a :n ?m ; :twin ?m } WHERE { :a :n ?n BIND(?n + 1 AS ?m) }")
        def read():
            return len(ask(graph, "SELECT * { ?x a :A . :a :n ?n ; :twin ?n }"))
        def again(work):
            while True:
                work()
        read(), bump()
        for work in (bump, read, read):
            threading.Thread(target=again, args=[work], daemon=True).start()
        for _ in range(20):
            wait(in_child(lambda: print(read(), bump() or read())))
        os._exit(0)
    """
    assert output_of(program, store) == ["501"] * 40


@pytest.mark.parametrize("store", ["Memory", "OWLQL"])
def test_a_fork_leaves_no_lock_of_pyoxigraph_with_a_reader(store):
    """A read locks each triple for a moment, even a removed one. These threads do little else."""
    program = """
        graph = Graph(store=sys.argv[1])
        graph += [(EX[f"x{i}"], EX.p, EX.b) for i in range(3000)]
        graph += [(EX[f"y{i}"], EX.q, EX.b) for i in range(60)]
        def read():
            return len(ask(graph, "SELECT DISTINCT ?x { ?x :p ?b . ?y :q ?b }"))
        def again():
            while True:
                read()
        read()
        for i in range(1, 3000, 500):
            graph -= [(EX[f"x{k}"], EX.p, EX.b) for k in range(i, i + 500)]
            read()
        for _ in range(8):
            threading.Thread(target=again, daemon=True).start()
        for _ in range(60):
            wait(in_child(lambda: print(read())))
        os._exit(0)
    """
    assert output_of(program, store) == ["1"] * 60


def test_no_setting_of_the_process_changes():
    program = """
        sys.setrecursionlimit = None
        threading.stack_size(1 << 20)
        graph = Graph().add((EX.a, EX.p, EX.a))
        for engine in ("oxigraph", "rdflib"):
            print(len(ask(graph, "SELECT * { ?x :p ?y " + "OPTIONAL { ?x :p ?z } " * 150 + "}", engine=engine)))
        print(threading.stack_size())
    """
    assert output_of(program) == ["1", "1", str(1 << 20)]


def test_only_a_deep_query_needs_a_thread():
    program = """
        from rdflib_owlql import LimitError
        def refuse(thread):
            raise RuntimeError("can't start new thread")
        threading.Thread.start = refuse
        graph = Graph().add((EX.a, EX.p, EX.b)).add((EX.p, RDFS.domain, EX.A))
        print(len(ask(graph, "SELECT * { ?x a :A ; :p ?y OPTIONAL { ?y :p ?z } FILTER(STR(?y) > '') }")))
        try:
            ask(graph, "SELECT * { ?x :p ?y " + "OPTIONAL { ?x :p ?z } " * 150 + "}")
        except LimitError as error:
            print("stack" in str(error))
    """
    assert output_of(program) == ["1", "True"]
