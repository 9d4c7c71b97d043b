from rdflib_owlql.errors import *
from rdflib_owlql.tasks.rewrite import *
