import sys

from rdflib_owlql.cli import main

sys.exit(main())
