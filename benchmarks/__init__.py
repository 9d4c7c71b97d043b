"""`python -m benchmarks CORPORA` measures this package beside its peers."""
