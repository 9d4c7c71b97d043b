import os

from hypothesis import HealthCheck, Phase, settings

# OWLQL_EXAMPLES asks for a longer search, with a new seed each time. OWLQL_SHRINK asks for
# the smallest failing case, which can take minutes.
_more = int(os.environ.get("OWLQL_EXAMPLES", "0"))
settings.register_profile(
    "owlql",
    max_examples=_more or 120,
    derandomize=not _more,
    phases=[Phase.explicit, Phase.generate, *[Phase.shrink] * ("OWLQL_SHRINK" in os.environ)],
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("owlql")
