"""Where patterns over asserted triples are evaluated: pyoxigraph, rdflib, or a SPARQL service."""
