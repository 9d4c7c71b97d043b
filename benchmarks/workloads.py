"""The data and the queries."""

import gzip
from dataclasses import dataclass
from pathlib import Path

from rdflib import Graph

UB = "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#>\n"
BRICK = "PREFIX brick: <https://brickschema.org/schema/Brick#>\n"
OBO = "PREFIX obo: <http://purl.obolibrary.org/obo/>\nPREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n"
DEPARTMENT = "<http://www.Department0.University0.edu>"

APPLICATION = {
    "optional": "SELECT ?x ?name ?advisor { ?x a ub:GraduateStudent ; ub:name ?name OPTIONAL { ?x ub:teachingAssistantOf ?advisor } }",
    "filter": 'SELECT ?x ?mail { ?x a ub:Faculty ; ub:emailAddress ?mail FILTER(CONTAINS(?mail, "Department1.")) }',
    "regex": 'SELECT ?x { ?x a ub:Course ; ub:name ?name FILTER(REGEX(?name, "^Graduate.*1$")) }',
    "group by": "SELECT ?unit (COUNT(?x) AS ?n) { ?x ub:memberOf ?unit ; a ub:Person } GROUP BY ?unit",
    "having": "SELECT ?x (COUNT(?s) AS ?n) { ?x a ub:Professor . ?s ub:advisor ?x } GROUP BY ?x HAVING(COUNT(?s) > 8)",
    "not exists": "SELECT ?x { ?x a ub:Student FILTER NOT EXISTS { ?x ub:advisor [] } }",
    "order by": "SELECT ?x ?mail { ?x a ub:Professor ; ub:emailAddress ?mail } ORDER BY DESC(?mail) LIMIT 10",
    "path": "SELECT DISTINCT ?x { ?x ub:worksFor/ub:subOrganizationOf* <http://www.University0.edu> }",
    "one subject": f"SELECT ?p ?o {{ <{DEPARTMENT[1:-1]}/FullProfessor0> ?p ?o FILTER(isIRI(?o)) }}",
    "all triples": "SELECT ?s ?p ?o { ?s ?p ?o }",
}
BUILDING = {
    "points": "SELECT ?x { ?x a brick:Point }",
    "sensors": "SELECT ?x { ?x a brick:Temperature_Sensor }",
    "equipment": "SELECT ?x { ?x a brick:Equipment }",
    "point of": "SELECT ?x ?y { ?x brick:isPointOf ?y }",
    "fed by": "SELECT ?x ?y { ?x brick:isFedBy ?y . ?y a brick:HVAC_Equipment }",
    "setpoints": "SELECT ?x ?y { ?x a brick:Terminal_Unit ; brick:hasPoint ?y . ?y a brick:Setpoint }",
}
SEQUENCES = {
    "regions": "SELECT ?c { ?c rdfs:subClassOf obo:SO_0000001 FILTER(isIRI(?c)) }",
    "genes": "SELECT ?c ?l { ?c rdfs:subClassOf obo:SO_0000704 ; rdfs:label ?l }",
    "above mRNA": "SELECT ?c { obo:SO_0000234 rdfs:subClassOf ?c FILTER(isIRI(?c)) }",
    "all pairs": "SELECT ?c ?d { ?c rdfs:subClassOf ?d FILTER(isIRI(?c) && isIRI(?d)) }",
}


@dataclass
class Workload:
    name: str
    files: list[Path]
    queries: dict[str, str]

    def load(self, graph=None):
        graph = Graph() if graph is None else graph
        for path in self.files:
            packed = path.suffix == ".gz"
            suffix = Path(path.stem).suffix if packed else path.suffix
            with gzip.open(path) if packed else path.open("rb") as stream:
                graph.parse(
                    data=stream.read(), format={".nt": "nt", ".ttl": "turtle"}.get(suffix, "xml")
                )
        return graph

    def load_natively(self):
        graph = Graph(store="OWLQL")
        for path in self.files:
            graph.store.load(path)
        return graph


def query_files(folder):
    return {path.stem: path.read_text() for path in sorted(folder.glob("*.rq"))}


def workloads(corpora):
    lubm, bench, real = corpora / "lubm", corpora / "owl2bench", corpora / "real"
    ql, standard = lubm / "univ-benchQL.owl", query_files(lubm / "queries")

    def prefixed(prefix, queries):
        return {name: prefix + text for name, text in queries.items()}

    listed = [
        Workload("LUBM(1)", [ql, lubm / "lubm1.nt.gz"], standard),
        Workload("Application", [ql, lubm / "lubm1.nt.gz"], prefixed(UB, APPLICATION)),
        Workload(
            "OWL2Bench",
            [bench / "UNIV-BENCH-OWL2QL.owl", bench / "abox-QL-1.nt.gz"],
            query_files(bench / "queries"),
        ),
        Workload(
            "Brick",
            [real / "brick/Brick-1.4.ttl", real / "brick/bldg37.ttl"],
            prefixed(BRICK, BUILDING),
        ),
        Workload("Sequence Ontology", [real / "so/so.owl.gz"], prefixed(OBO, SEQUENCES)),
        Workload("LUBM(10)", [ql, lubm / "lubm10.nt.gz"], standard),
        Workload("LUBM(1) with rules", [lubm / "univ-bench.owl", lubm / "lubm1.nt.gz"], standard),
    ]
    return {workload.name: workload for workload in listed}
