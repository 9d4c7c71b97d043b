"""Rule modules: TriQ-Lite programs that run beneath an unchanged query.

The language is that of Arenas, Gottlob and Pieris, "Expressive Languages for Querying the
Semantic Web", written in the syntax of Nemo.
"""
