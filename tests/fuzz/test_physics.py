"""A few of the random families of physics.py."""

from collections import Counter

import pytest
from fuzz.physics import check_cut_family, check_family

from air.family import soundness
from air.family.singularities import regions


def test_a_value_agrees_with_integration_however_its_family_is_written() -> None:
    counts = sum(map(check_family, range(8)), Counter())
    assert counts["relations confirmed by integration"] >= 10
    assert counts["writings compared"] >= 20
    assert counts["targets refused as undefined"] >= 1


def test_the_random_families_expose_identities_that_do_not_hold(monkeypatch) -> None:
    monkeypatch.setattr(soundness._Soundness, "defect", lambda *_: None)
    with pytest.raises(AssertionError):
        check_family(9)


def test_a_positive_convergent_integral_over_cuts_is_not_zero_in_any_order_of_its_lines() -> None:
    counts = sum(map(check_cut_family, range(5)), Counter())
    assert counts["integrals that are not 0"] >= 20
    assert counts["relations confirmed by integration"] >= 2
    assert counts["orders compared"] >= 4


@pytest.mark.parametrize("seed", [566, 903])
def test_the_random_cuts_expose_a_region_that_is_overlooked(monkeypatch, seed) -> None:
    assert check_cut_family(seed)["integrals refused as undefined"]
    monkeypatch.setattr(regions, "diverges_on_cuts", lambda *_: False)
    with pytest.raises(AssertionError, match="reduced to 0"):
        check_cut_family(seed)
