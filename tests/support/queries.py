"""Draws whole SPARQL queries."""


class QueryMaker:
    """Keeps clear of rdflib's own faults, which the manual lists.

    Chief among them: it evaluates the right side of a join with the left side's values already
    in place. So a nested group reads, and a sub-select hides, only variables of its own.
    """

    def __init__(self, random):
        self.random = random
        self.count = 0

    def pick(self, *options):
        return self.random.choice(options)

    def fresh(self):
        self.count += 1
        return f"?v{self.count}"

    def triple(self, known):
        subject = self.pick(*known, *known, *known, ":a")
        if self.random.random() < 0.35:
            return f"{subject} a {self.pick(':A', ':B', ':C')} .", [subject]
        object_ = self.pick(self.fresh(), self.fresh(), self.pick(*known))
        one, two = self.pick(":p", ":q", ":r"), self.pick(":p", ":q", ":d")
        step = self.pick(one, one, one, two, f"^{one}", f"{one}/{two}", f"({one}|{two})")
        return f"{subject} {step} {object_} .", [subject, object_]

    def condition(self, variables, depth):
        one, two = self.pick(*variables), self.pick(*variables)
        if depth and self.random.random() < 0.4:
            return f"{self.pick('', 'NOT ')}EXISTS {{ {self.group([one], 0)[0]} }}"
        return self.pick(
            f"{one} != {two}",
            f"{one} = :b || !bound({two})",
            f"isIRI({one}) && !sameTerm({one}, :a)",
            f"isLiteral({one}) || isBlank({two})",
            f"{one} > 0",
            f"{one} NOT IN (:a, :c)",
            f"CONTAINS(STR({one}), '/a')",
        )

    def group(self, known, depth):
        """The text of a group, and the variables that it is sure to bind."""
        text, terms = self.triple(known)
        sure = [term for term in terms if term[0] == "?"]
        if not sure:
            return self.group(known, depth)
        maybe = []
        for _ in range(self.random.randint(0, 2)):
            kind = self.pick(
                "triple",
                "triple",
                "values",
                *(["union", "optional", "minus", "select"] * bool(depth)),
            )
            inner, bound = (
                self.triple(sure) if kind in ("triple", "values") else self.group(sure, depth - 1)
            )
            bound = [term for term in bound if term[0] == "?"]
            if kind == "triple":
                text, sure = f"{text} {inner}", sure + bound
            elif kind == "values":
                text += f" VALUES {self.pick(*sure)} {{ :a :b 1 }}"
            elif kind == "union":
                text, maybe = (
                    f"{text} {{ {inner} }} UNION {{ {self.group(sure, depth - 1)[0]} }}",
                    maybe + bound,
                )
            elif kind == "optional":
                text, maybe = f"{text} OPTIONAL {{ {inner} }}", maybe + bound
            elif kind == "minus" and depth == 2:
                text += f" MINUS {{ {inner} }}"
            elif kind == "select":
                own = self.fresh()
                inner = (
                    self.group([own], depth - 1)[0]
                    .replace(f"{own} ", f"{sure[0]} ")
                    .replace(f"{own})", f"{sure[0]})")
                    .replace(f"{own},", f"{sure[0]},")
                )
                text += f" {{ SELECT DISTINCT {sure[0]} {{ {sure[0]} ?any{self.count} [] . {inner} }} }}"
        if self.random.random() < 0.4:
            text += f" FILTER({self.condition(sure + (maybe if depth == 2 else []), depth)})"
        return text, sure

    def query(self):
        text, sure = self.group(["?x"], 2)
        one, two = self.pick(*sure), self.pick(*sure, f"?v{self.count}")
        return self.pick(
            f"SELECT * {{ {text} }}",
            f"SELECT {one} {{ {text} }}",
            f"SELECT DISTINCT {two} {{ {text} }}",
            f"SELECT (COUNT(*) AS ?n) (COUNT(DISTINCT {one}) AS ?m) {{ {text} }}",
            f"SELECT {one} (COUNT({two}) AS ?n) {{ {text} }} GROUP BY {one} HAVING(COUNT(*) > 0)",
            f"SELECT ?s {{ {text} BIND(STR({one}) AS ?s) }} ORDER BY DESC(?s) LIMIT 3",
        )
