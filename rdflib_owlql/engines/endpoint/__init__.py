"""The engine for a SPARQL 1.1 service. It only reads, and copies nothing but the axioms."""

from rdflib_owlql.errors import OptionError

try:
    import httpx  # noqa: F401
except ImportError:
    raise OptionError(
        'a SPARQL endpoint needs the remote extra: install "rdflib-owlql[remote]"'
    ) from None
