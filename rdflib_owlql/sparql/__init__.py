"""SPARQL as immutable trees: the algebra, its reader and its writer."""
