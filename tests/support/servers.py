"""Real SPARQL servers on 127.0.0.1, started for a test session and stopped after it."""

import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import httpx
import pytest
from rdflib import Graph, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore

ROW_CAP = 10_000
_VIRTUOSO_INI = """
[Database]
DatabaseFile = virtuoso.db
ErrorLogFile = virtuoso.log
LockFile = virtuoso.lck
TransactionFile = virtuoso.trx
xa_persistent_file = virtuoso.pxa
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = virtuoso-temp.db
TransactionFile = virtuoso-temp.trx
[Parameters]
ServerPort = 127.0.0.1:{sql}
DisableUnixSocket = 1
CaseMode = 2
DirsAllowed = .
NumberOfBuffers = 10000
MaxDirtyBuffers = 6000
ThreadsPerQuery = 1
[HTTPServer]
ServerPort = 127.0.0.1:{http}
ServerRoot = .
ServerThreads = 4
Charset = UTF-8
[SPARQL]
ResultSetMaxRows = {cap}
MaxQueryExecutionTime = 60
"""
_numbers = count()


@dataclass
class Server:
    name: str
    url: str
    folder: Path
    sql_port: int

    def holding(self, graph, **settings):
        """A remote graph with these triples."""
        name, data = (
            URIRef(f"urn:test:{next(_numbers)}"),
            graph.serialize(format="nt", encoding="utf-8"),
        )
        if self.name == "oxigraph":
            store = self.url.replace("/query", "/store")
            headers = {"Content-Type": "application/n-triples"}
            httpx.post(
                store, params={"graph": name}, content=data, headers=headers, timeout=120
            ).raise_for_status()
        else:
            (self.folder / "data.nt").write_bytes(data)
            load = f"exec=DB.DBA.TTLP(file_to_string_output('data.nt'), '', '{name}');"
            output = subprocess.check_output(
                ["isql-vt", f"127.0.0.1:{self.sql_port}", "dba", "dba", load],
                stderr=subprocess.STDOUT,
            )
            assert b"Error" not in output, output
        return Graph(SPARQLStore(self.url, **settings), name)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(name, folder, *extra):
    http, sql = free_port(), free_port()
    if name == "oxigraph":
        command, path = ["oxigraph", "serve", "--bind", f"127.0.0.1:{http}", *extra], "query"
    else:
        (folder / "virtuoso.ini").write_text(_VIRTUOSO_INI.format(sql=sql, http=http, cap=ROW_CAP))
        command, path = ["virtuoso-t", "+foreground", "+configfile", "virtuoso.ini"], "sparql"
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    server = Server(name, f"http://127.0.0.1:{http}/{path}", folder, sql)
    with (
        (folder / "out.log").open("wb") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
    ):
        try:
            while not _answers(server.url):
                assert process.poll() is None, (folder / "out.log").read_text()
                time.sleep(0.2)
            yield server
        finally:
            process.kill()


def _answers(url):
    try:
        return httpx.post(url, data={"query": "ASK {}"}).status_code == 200
    except httpx.TransportError:
        return False
