"""Tables for FeynCalc. A tadpole obeys T(2) = (D-2)/(2 m^2) T(1)."""

from pathlib import Path


def exported(air, topologies, targets):
    Path("topos.m").write_text(topologies)
    Path("list.m").write_text(targets)
    air("solve", "topos.m", "--targets", "list.m")
    return "".join(air("export", "--format", "feyncalc", "--targets", "list.m").stdout.split())


def test_a_vacuum_family_keeps_its_one_index_beside_a_family_with_legs(air):
    topologies = """{FCTopology[vac, {SFAD[{k, m^2}]}, {k}, {}, {}, {}],
        FCTopology[bub, {SFAD[{k, m^2}], SFAD[k + p]}, {k}, {p}, {Hold[SPD][p, p] -> s}, {}]}"""
    tadpole = "->+GLI[vac,{1}]*((D-2)/(2*m^2))"
    assert exported(air, topologies, "{GLI[vac, {2}], GLI[vac, {1}], GLI[bub, {2, 0}]}") in (
        f"{{GLI[vac,{{2}}]{tadpole},GLI[bub,{{2,0}}]{tadpole}}}",
        f"{{GLI[bub,{{2,0}}]{tadpole},GLI[vac,{{2}}]{tadpole}}}",
    )


def test_the_masters_of_dependent_propagators_are_those_of_the_given_family(air):
    """1/((k^2-a)(k^2-b)) = (1/(k^2-a) - 1/(k^2-b))/(a-b)"""
    text = exported(air, "FCTopology[T, {SFAD[{k, a}], SFAD[{k, b}]}, {k}, {}, {}, {}]", "GLI[T, {1, 1}]")
    terms = "+GLI[T,{1,0}]*(1/(a-b))", "+GLI[T,{0,1}]*(-1/(a-b))"
    assert text in (f"{{GLI[T,{{1,1}}]->{first}{second}}}" for first, second in (terms, terms[::-1]))


def test_names_come_back_as_the_topology_spelled_them(air):
    """With only one line, a shift takes the numerator to 2 k.p + p^2 + m^2."""
    topology = r"""FCTopology["t", {SFAD[{k, SMP["m_t"]^2 + \[Mu]}], SFAD[k + p]}, {k}, {p}, {}, {}]"""
    text = exported(air, topology, 'GLI["t", {1, -1}]')
    assert text == r'{GLI["t",{1,-1}]->+GLI["t",{1,0}]*(SMP["m_t"]^2+\[Mu]+SPD[p,p])}'
    assert air("show", "t(1,-1)", "--format", "feyncalc").stdout.startswith('GLI["t", {1, 0}]*(SMP')


def test_a_spelling_that_would_do_something_is_not_written(air):
    Path("topology.yaml").write_text(
        "loop_momenta: [k]\npropagators: [k^2-a]\ntargets: [F(2)]\nspellings: {a: 'Run[\"x\"]'}"
    )
    air("solve")
    assert air("show", "F(2)", "--format", "feyncalc").stdout == "GLI[F, {1}]*((D-2)/(2*a))\n"
