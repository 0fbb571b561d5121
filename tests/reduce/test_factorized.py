import json

import pytest
import sympy

# A sector of the double box with a heavy quark.
TOPOLOGY = """
name: H
loop_momenta: [k, l]
external_momenta: [p1, p2, p3]
kinematics: {p1^2: 0, p2^2: 0, p3^2: m2, (p1+p2+p3)^2: m2, (p1+p2)^2: s, (p2+p3)^2: t}
propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (l+p1+p2)^2, (l+p1+p2+p3)^2 - m2, l^2, (k-l)^2,
  (k+p1+p2+p3)^2 - m2, (l+p1)^2]
seeds: {top: [1, 2, 3, 5, 7], propagators: [5, 5], numerators: [0, 1]}
"""


@pytest.fixture(autouse=True)
def topology(tmp_path):
    (tmp_path / "topology.yaml").write_text(TOPOLOGY)


def mixed_factors(air, directory):
    table = json.loads(air("export", "--format", "json", "-d", directory).stdout)["reductions"]
    below = {text.partition("/")[2] or "1" for row in table.values() for text in row.values()}
    factors = {factor for text in below for factor, _ in sympy.factor_list(sympy.sympify(text))[1]}
    return {factor for factor in factors if factor.has(sympy.Symbol("d")) and len(factor.free_symbols) > 1}


def test_a_factorized_basis_has_no_denominator_that_mixes_d_with_the_kinematics(air):
    air("solve", "topology.yaml", "-d", "plain")
    solved = air("solve", "topology.yaml", "-d", "good", "--basis", "factorized")
    assert mixed_factors(air, "plain")
    assert not mixed_factors(air, "good")
    assert "not fully factorized" not in solved.stderr
    air("verify", "-d", "good")
    listed = air("masters", "topology.yaml", "--basis", "factorized").stdout
    assert set(air("masters", "-d", "good").stdout.split()) <= set(listed.split())


def test_the_users_masters_are_kept_and_the_factor_that_they_leave_is_named(air, tmp_path):
    bad = air("masters").stdout.split()
    (tmp_path / "topology.yaml").write_text(f"{TOPOLOGY}masters: {json.dumps(bad)}\n")
    solved = air("solve", "--basis", "factorized")
    (factor,) = mixed_factors(air, ".")
    assert str(factor).replace(" ", "") in solved.stderr
    assert set(air("masters").stdout.split()) <= set(bad)


def test_a_huge_answer_names_the_flag_that_would_shorten_it(air, monkeypatch):
    def notices(directory, *flags):
        return air("solve", "topology.yaml", "-d", directory, "--method", "sampled", *flags).stderr

    assert "--form apart" not in notices("small")
    monkeypatch.setattr("air.reconstruct.route._HUGE_ANSWER", 0)
    assert "--form apart" in notices("expanded")
    assert "--form apart" not in notices("apart", "--form", "apart")
