from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from air.family.integral import Integral
from air.store.ledger import LEDGER, PENDING, WRITTEN, ZERO, ledger_bytes, look_up, read_ledger

NAMES = st.builds(
    Integral, st.sampled_from(["B", "B1", "amp"]), st.lists(st.integers(-11, 11), max_size=2).map(tuple)
)


def test_bisection_finds_what_a_dictionary_finds(tmp_path: Path) -> None:
    @given(st.dictionaries(NAMES.map(str), st.sampled_from([PENDING, WRITTEN, ZERO])), NAMES.map(str))
    def agree(fates: dict[str, str], other: str) -> None:
        (tmp_path / LEDGER).write_bytes(ledger_bytes(fates))
        assert read_ledger(tmp_path) == fates
        assert all(look_up(tmp_path, name) == fates.get(name) for name in (*fates, other))

    agree()
