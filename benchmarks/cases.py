"""The runs of `air solve` that are measured: those of docs/performance.md, and larger ones."""

from measure import Case

FROM_THE_PAPER = ("box", "pentagon", "double_box", "crossed_box", "heavy_double_box")
PUBLIC = ("box1l", "diamond2l", "diamond3l", "tth2l_b16", "box2l", "xbox2l2m", "tth2l_b25")

FIVE_POINTS = {"s12": 1, "s23": 3, "s34": 5, "s45": 17, "s51": 23}
MASSIVE = {"mh2": 3, "mt2": 11, "x12": 33, "x23": 69, "x35": 119, "x41": 183, "x54": 261}
FIXED = {
    "pentabox": {"s12": 1, "s23": "-3/7", "s34": "5/11", "s45": "7/13", "s51": "-11/17"},
    "triple_box": {"s": 1, "t": "-3/7"},
}
"""The kinematics of the problems whose files leave them to `--set`."""


def _of_rank(file: str, rank: int, **keys: object) -> Case:
    return Case(file, {"numerators": [rank, rank]}, keys)


def _on_a_cut(numerators: str) -> Case:
    keys = {"cuts": [1, 3, 6, 8], "symmetries": False, "targets": [f"DP(1,1,1,1,1,1,1,1,{numerators})"]}
    return Case("frontier/double_pentagon_rank20", keys=keys)


def _apart(file: str, rank: int, *flags: str) -> Case:
    return Case(f"frontier/{file}", {"numerators": [0, rank]}, flags=("--form", "apart", *flags))


PAGE = {
    "analytic": {name: Case(name) for name in (*FROM_THE_PAPER, *PUBLIC)},
    "high-rank": {
        "triple_box": Case("triple_box", keys={"fixed": FIXED["triple_box"]}),
        "tennis_court_rank5": Case("frontier/tennis_court"),
        "double_pentagon_rank7": _of_rank("frontier/double_pentagon_rank10", 7),
        "rank20_one": _on_a_cut("0,0,-20"),
        "on_shell_propagator": Case("frontier/on_shell_propagator"),
    },
    "scales": {"hexabox_apart": _apart("hexabox", 3), "hexabox_expanded": Case("frontier/hexabox")},
    "settings": {
        "one_thread": Case("tth2l_b16", flags=("-j", "1")),
        "scalar": Case("tth2l_b16", simd="scalar"),
        "two_workers": Case("xbox2l2m", workers=2),
        "exact": Case("diamond2l", flags=("--method", "exact")),
    },
}
"""The cases of each table of the page. Those of `settings` are compared with the plain run of their file."""

LARGE = {
    "pentabox": Case("pentabox", keys={"fixed": FIXED["pentabox"]}),
    "tennis_court_rank7": _of_rank("frontier/tennis_court", 7),
    "double_pentagon_rank10": Case("frontier/double_pentagon_rank10"),
    "rank13_mixed": _on_a_cut("-5,-4,-4"),
    "rank20_mixed": _on_a_cut("-8,-6,-6"),
    "double_pentagon_rank20": Case("frontier/double_pentagon_rank20"),
    "pentagon_hexagon": Case("frontier/pentagon_hexagon"),
    "conformal": Case("frontier/conformal"),
    "window": Case("frontier/window"),
    "triple_box_rank4": _of_rank("triple_box", 4, fixed=FIXED["triple_box"]),
    "triple_box_top_rank5": Case(
        "triple_box", {"propagators": [10, 10], "numerators": [5, 5]}, {"fixed": FIXED["triple_box"]}
    ),
    "pentabox_one_mass": Case("frontier/pentabox_one_mass"),
    "hexabox_rank7": _of_rank("frontier/hexabox", 7, fixed=FIVE_POINTS),
    # The pilot gives up its syzygies for these.
    "massive_rank7": Case(
        "tth2l_b16",
        keys={
            "fixed": MASSIVE,
            "targets": [f"F(1,1,1,1,1,{last},0,0,0)" for last in ("1,-4,-3", "1,-7,0", "-3,-2,-2")],
        },
    ),
    "pentabox_rank5_apart": _apart("pentabox", 5),
    "topo5_apart": _apart("topo5", 4),
    "topo5_factorized": _apart("topo5", 4, "--basis", "factorized"),
    "double_pentagon_rank3_apart": _apart("double_pentagon", 3),
    "double_pentagon_rank4_apart": _of_rank("frontier/double_pentagon", 4)._replace(
        flags=("--form", "apart")
    ),
    "double_pentagon_rank4_factorized": _apart("double_pentagon", 4, "--basis", "factorized"),
    "double_pentagon_rank5_factorized": _apart("double_pentagon", 5, "--basis", "factorized"),
}


def _in_stages(file: str, rank: int) -> Case:
    return Case(f"frontier/{file}", {"numerators": [0, rank]}, flags=("--form", "stages"))


FRONTIER = {
    **{
        name: Case(f"frontier/{name}")
        for name in ("pentagon_box_box", "pentagon_box_pentagon", "four_loop_form_factor", "five_loop_vacuum")
    },
    "tennis_court_rank2": _of_rank("frontier/tennis_court", 2),
    "pentagon_box_box_rank2": Case("frontier/pentagon_box_box", {"numerators": [0, 2]}),
    "four_loop_form_factor_rank2": Case("frontier/four_loop_form_factor", {"numerators": [0, 2]}),
    "four_loop_form_factor_rank5": Case("frontier/four_loop_form_factor", {"numerators": [0, 5]}),
    "four_loop_form_factor_rank6": Case("frontier/four_loop_form_factor", {"numerators": [0, 6]}),
    "ttj_pentabox_rank2_stages": _in_stages("ttj_pentabox", 2),
    "ttj_pentabox_rank5_stages": _in_stages("ttj_pentabox", 5),
    "double_pentagon_rank5_stages": Case("frontier/double_pentagon", flags=("--form", "stages")),
}
MODULAR = {
    "pentagon_box_box_rank6": Case("frontier/pentagon_box_box", {"numerators": [0, 6]}),
    "pentagon_box_box_rank7": Case("frontier/pentagon_box_box", {"numerators": [0, 7]}),
    **{
        f"five_loop_vacuum_rank4_dots{dots}": Case(
            "frontier/five_loop_vacuum", {"numerators": [0, 4], "dots": [0, dots]}
        )
        for dots in (2, 3)
    },
}
"""For modular.py."""
CASES = {name: case for table in (*PAGE.values(), LARGE, FRONTIER) for name, case in table.items()}
