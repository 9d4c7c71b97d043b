"""What can be asked of a graph: queries, rewritings, consistency, proofs, instances, containment."""
