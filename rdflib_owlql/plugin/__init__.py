"""rdflib's doors: the query and update processors, the store, and the entailed view."""
