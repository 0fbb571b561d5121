"""The benchmark of one modular point, and its check."""

import click
import modular
import pytest
from cases import CASES
from measure import Bench


def test_the_check_passes_a_table_and_fails_one_whose_values_are_changed(tmp_path):
    bench, case = Bench(tmp_path, 1, 600), CASES["box"]
    run, reductions = modular.evaluate(bench, case.document())
    assert len(reductions) == 177 and run["outcome"] == "done"
    modular.check(bench, case, reductions)
    changed = {target: dict.fromkeys(row, "1") for target, row in reductions.items()}
    with pytest.raises(click.ClickException, match="do not come out the same"):
        modular.check(bench, case, changed)
