"""What the axioms say: the fixed steps, the two hierarchies, and what lies outside OWL 2 QL."""
