"""Random quotients of polynomials in d, x, y and z, as text."""

from hypothesis import strategies as st

_MONOMIALS = st.tuples(st.integers(-(10**20), 10**20) | st.integers(-3, 3), *[st.integers(0, 3)] * 4)


def quotients_over(factors):
    return st.builds(
        lambda terms, chosen: "({})/({})".format(
            "+".join("({})*d^{}*x^{}*y^{}*z^{}".format(*term) for term in terms),
            "*".join(["1", *(f"({factor})" for factor in chosen)]),
        ),
        st.lists(_MONOMIALS, min_size=1, max_size=5),
        st.lists(st.sampled_from(factors), max_size=6),
    )
