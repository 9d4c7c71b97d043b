import sys

from rdflib_owlql.cli import run_as_process

sys.exit(run_as_process())
