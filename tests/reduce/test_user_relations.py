"""The relations and zero conditions of a topology, against what can be derived."""

import pytest
from topologies import BOX, topology_of

from air.checks.relations import require_true_relations
from air.errors import AirError
from air.runtime import Runtime


def notices_of(text):
    runtime = Runtime()
    require_true_relations(topology_of(text), runtime)
    return runtime.progress.notices


@pytest.mark.parametrize(
    "keys",
    ["relations: ['s*B(2,0,1,0) = (3-d)*B(1,0,1,0)']", "relations: ['B(1,1,1,0) = B(1,0,1,1)']"],
)
def test_a_relation_that_the_identities_give_passes_in_silence(keys):
    assert not notices_of(BOX + keys)


def test_a_relation_that_only_integration_confirms_passes():
    families = "families: [{name: A, propagators: [k^2-m2]}, {name: B, propagators: [m2-k^2]}]"
    assert not notices_of(f"loop_momenta: [k]\n{families}\nsymmetries: false\nrelations: ['A(1) = -B(1)']")


@pytest.mark.parametrize("relation", ["s*B(2,0,1,0) = (4-d)*B(1,0,1,0)", "B(1,0,1,0) = B(0,1,0,1)"])
def test_a_false_relation_is_refused(relation):
    with pytest.raises(AirError, match="contradicts it"):
        notices_of(f"{BOX}relations: ['{relation}']")


def test_a_relation_that_makes_a_master_of_a_recurrence_vanish_is_refused():
    with pytest.raises(AirError, match="contradicts the identities"):
        notices_of("templates: ['F(a+1) - (z+a)*F(a)']\nrelations: ['F(2) = F(1)']")


@pytest.mark.parametrize(
    "text",
    [BOX + "relations: ['B(1,0,1,0)']", "templates: ['F(a+2) - (z+a)*F(a)']\nrelations: ['F(2) = 3*F(1)']"],
)
def test_a_relation_that_cannot_be_tested_gets_a_notice(text):
    assert "rest on your word" in notices_of(text)[0]


@pytest.mark.parametrize(
    ("condition", "drops"),
    [
        ("theta(nu1) + theta(nu2) = 0", False),
        ("theta(nu4) = 1", False),
        ("theta(nu1) + theta(nu3) = 0", True),
        ("nu1 > 2", True),
    ],
)
def test_a_zero_condition_gets_a_notice_if_it_drops_an_integral_with_a_scale(condition, drops):
    """Of two lines, only opposite ones have a scale."""
    notices = topology_of(f"{BOX}zero_conditions: ['{condition}']").notices
    assert any("although they have a scale" in notice for notice in notices) == drops
