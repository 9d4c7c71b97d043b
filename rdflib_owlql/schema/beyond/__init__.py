"""What lies beyond OWL 2 QL: its clauses, what they could add to answers, and their saturation."""
