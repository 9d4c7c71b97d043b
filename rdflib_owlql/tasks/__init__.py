"""What can be asked: queries, rewritings, consistency, proofs, instances and containment."""
