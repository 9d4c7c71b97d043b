"""Mock SPARQL and RDF4J services on 127.0.0.1, over pyoxigraph, with the quirks of real ones."""

import contextlib
import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qs, urlsplit

import pyoxigraph

from tests.support.helpers import PREFIXES

JSON, XML = "application/sparql-results+json", "application/sparql-results+xml"
TSV, CSV = "text/tab-separated-values", "text/csv"
DOGS = ":a a :Dog . :Dog rdfs:subClassOf :Animal ."
_METHODS = {"application/sparql-query": "POST", "application/sparql-update": "UPDATE"}
_results = count()


@dataclass
class Asked:
    """`method` has rdflib's name for it. `port` tells one connection from another."""

    method: str
    target: str
    headers: object
    body: str
    port: int

    @property
    def path(self):
        return urlsplit(self.target).path

    @property
    def fields(self):
        form = self.body if self.method == "POST_FORM" else ""
        return parse_qs(f"{urlsplit(self.target).query}&{form}")

    @property
    def query(self):
        return self.body if self.method == "POST" else self.fields.get("query", [""])[0]


@dataclass
class Service:
    store: pyoxigraph.Store
    url: str = ""
    requests: list = field(default_factory=list)
    stopped: threading.Event = field(default_factory=threading.Event)

    def answer(self, asked, media_type=JSON):
        """What the SPARQL protocol asks for."""
        if asked.method == "UPDATE":
            self.store.update(asked.body)
            return 200, {}, b""
        if not asked.query:
            return 400, {}, b"no query"
        graphs = [pyoxigraph.NamedNode(g) for g in asked.fields.get("default-graph-uri", ())]
        result = self.store.query(asked.query, default_graph=graphs or None)
        syntax = pyoxigraph.QueryResultsFormat.from_media_type(media_type)
        return 200, {"Content-Type": media_type}, result.serialize(format=syntax)


@contextlib.contextmanager
def serving(data=DOGS, quirk=lambda service, asked: None):
    """`quirk` may give a status, headers and body, or else the raw bytes to send bit by bit."""
    service = Service(pyoxigraph.Store())
    service.store.load(PREFIXES + data, pyoxigraph.RdfFormat.TRIG)

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self):
            kind = self.headers.get("Content-Type", "").partition(";")[0]
            method = "GET" if self.command == "GET" else _METHODS.get(kind, "POST_FORM")
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            asked = Asked(method, self.path, self.headers, body, self.client_address[1])
            service.requests.append(asked)
            reply = quirk(service, asked) or service.answer(asked)
            with contextlib.suppress(OSError):
                if isinstance(reply, tuple):
                    self.send_response(reply[0])
                    for header in {**reply[1], "Content-Length": len(reply[2])}.items():
                        self.send_header(*header)
                    self.end_headers()
                    self.wfile.write(reply[2])
                else:
                    self.close_connection = True
                    for piece in reply:
                        self.wfile.write(piece)

        def do_PUT(self):
            self.send_response(204)
            self.send_header("Connection", "close")
            self.end_headers()

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        service.url = f"http://127.0.0.1:{server.server_port}/sparql"
        try:
            yield service
        finally:
            service.stopped.set()
            server.shutdown()


def labeller(labels):
    """Spells the blank nodes of one response: "kept", "counted" anew or "random"."""
    seen, salt = {}, f"r{next(_results)}x" if labels == "random" else "b"
    return lambda old: old if labels == "kept" else seen.setdefault(old, f"{salt}{len(seen)}")


def relabelling(labels):
    def quirk(service, asked):
        status, headers, body = service.answer(asked)
        result, label = json.loads(body), labeller(labels)
        for term in (term for row in result["results"]["bindings"] for term in row.values()):
            if term["type"] == "bnode":
                term["value"] = label(term["value"])
        return status, headers, json.dumps(result).encode()

    return quirk


def rdf4j(labels):
    """The part of RDF4J's REST protocol that reads."""

    def table(*rows):
        body = {"head": {"vars": []}, "results": {"bindings": rows}}
        return 200, {"Content-Type": JSON}, json.dumps(body).encode()

    def quirk(service, asked):
        last = asked.path.rpartition("/")[2]
        if last == "protocol":
            return 200, {}, b"12"
        if last == "namespaces":
            return table()
        if "/namespaces/" in asked.path:
            return 404, {}, b""
        if last == "contexts":
            names = service.store.named_graphs()
            return table(*({"contextID": {"type": "uri", "value": g.value}} for g in names))
        if last != "statements":
            return None
        wanted = [asked.fields.get(key, [None])[0] for key in ("subj", "pred", "obj", "context")]
        quads = [
            quad
            for quad in service.store
            if all(w in (None, str(t).replace("DEFAULT", "null")) for w, t in zip(wanted, quad))
        ]
        text = pyoxigraph.serialize(quads, format=pyoxigraph.RdfFormat.N_QUADS).decode()
        label = labeller(labels)
        return 200, {}, re.sub(r"(?<=_:)\w+", lambda found: label(found[0]), text).encode()

    return quirk
