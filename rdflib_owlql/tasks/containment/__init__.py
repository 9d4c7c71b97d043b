"""Query containment under a schema.

The question is that of Chekol, "On the Containment of SPARQL Queries under Entailment Regimes".
The method is the older one: freeze the first query into a graph, and ask the second.
"""
