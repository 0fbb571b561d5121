from topologies import DOUBLE_BOX, family_of

from air.algebra.sparse import Elimination
from air.family.presolve import presolved


def test_presolved_templates_span_the_same_identities_with_fewer_integrals() -> None:
    plain = family_of(DOUBLE_BOX).templates
    solved = presolved(plain, 0b1111111)
    system = Elimination(lambda _: True)
    added = [system.add({term[:2]: term.coefficient for term in template}) for template in solved + plain]
    assert added == [None] * 10 + [{}] * 10
    before, after = (sum(len({term.shift for term in one}) for one in basis) for basis in (plain, solved))
    assert after < before
