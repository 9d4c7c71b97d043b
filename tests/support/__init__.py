"""What the tests share: the oracle, the generators, the servers and the cases as data."""
