"""The fixed paths: the schema steps, chained so that one path follows any number of axioms.

SPARQL cannot name a path, so each part is written out wherever it is used. The paths are
factored to use each part as seldom as they can.
"""

from __future__ import annotations

from rdflib_owlql.schema import steps
from rdflib_owlql.sparql.paths import Path, alternative, inverse, sequence, star

# Between properties, an even number of inversions keeps the direction and an odd one turns it.
_TURN = sequence(steps.INVERSE, star(steps.SUPERPROPERTY))
SAME_WAY_STEP = alternative(steps.SUPERPROPERTY, sequence(_TURN, steps.INVERSE))
SAME_WAY = star(SAME_WAY_STEP)
OTHER_WAY = sequence(SAME_WAY, _TURN)
ANY_WAY_STEP = alternative(steps.SUPERPROPERTY, steps.INVERSE)
ANY_WAY = star(ANY_WAY_STEP)


def _of_end(near: Path, far: Path) -> Path:
    return sequence(SAME_WAY, alternative(near, sequence(_TURN, far)))


class ClassPaths:
    """The paths that end in a class, given the step from a property to a class of its subjects."""

    def __init__(self, subject_class: Path) -> None:
        of_subject = _of_end(subject_class, steps.RANGE)
        of_object = _of_end(steps.RANGE, subject_class)
        step = alternative(steps.SUPERCLASS, sequence(steps.PROPERTY, of_subject))
        to_witness = alternative(steps.FILLER, sequence(steps.PROPERTY, of_object))
        self.of_either_end = sequence(ANY_WAY, alternative(subject_class, steps.RANGE))
        self.subclass = star(step)
        self.domain = sequence(of_subject, self.subclass)
        self.range = sequence(of_object, self.subclass)
        self.witness_type = sequence(to_witness, self.subclass)
        self.descendant = star(
            alternative(
                steps.SUPERCLASS, steps.FILLER, sequence(steps.PROPERTY, self.of_either_end)
            )
        )


# Backwards, `owl:onProperty` also reaches the qualified restrictions on a property. That does no
# harm on the way to a named class. On the way to a generator it must be a step to the left side
# of an axiom, which is never qualified.
TO_CLASS = ClassPaths(alternative(steps.DOMAIN, inverse(steps.PROPERTY)))
TO_GENERATOR = ClassPaths(
    alternative(steps.DOMAIN, sequence(inverse(steps.PROPERTY), steps.SUPERCLASS))
)
