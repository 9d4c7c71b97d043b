"""The engine for a SPARQL 1.1 service. It only reads, and copies nothing but the axioms."""
