"""The tools that use answers: consistency, proofs, instances, containment, rewritings as text."""
