"""A start script of FIRE. Each value is taken when FIRE 6 would read it, and signs stay as they are."""

from pathlib import Path
from typing import Any

from air.algebra.rational import DIMENSION
from air.errors import AirError
from air.formats.read.programs import FIRE_OUTPUT
from air.formats.read.programs.definition import Definition, Rule, document_of, list_in, options_in, rules_in
from air.formats.read.programs.litered import take_sectors
from air.formats.read.wolfram.expression import Call, Expr, call, full_form, list_of
from air.formats.read.wolfram.session import Session
from air.wording import quoted

FAMILY = "G"
"""As FIRE calls its integrals."""

_NEEDED = "Internal", "External", "Propagators"
_READ_BY_PREPARE = "Replacements", "RESTRICTIONS", "RegLine", "RegLineShift", "startinglist"
_IDENTITIES = {"IBP", "LI", "LII"}
_STEERING = {"AutoDetectRestrictions", "Parallel", "LI", "ResultVar", "ProgressReport"}
_UNUSED = {
    **dict.fromkeys(
        ("SYMMETRIES", "ODDSYMMETRIES", "CONDITIONALSYMMETRIES"), "AIR finds the symmetries itself"
    ),
    "HeavyPoints": "it only steers FIRE",
    "startinglist": "AIR derives the identities itself",
    "Problems": "a script gives one family",
}


def read(text: str, path: Path) -> dict[str, Any]:
    if FIRE_OUTPUT.search(text):
        raise AirError(
            f"{path} is a .config or .start file of FIRE, and holds no propagators: name the script that "
            "sets Internal, External and Propagators, and give the integrals with --targets"
        )
    script = _Script(path)
    script.session.follow(text)
    return document_of([script.finished()])


class _Script:
    def __init__(self, path: Path) -> None:
        commands = {
            "PrepareIBP": self.prepare_ibp,
            "Prepare": self.prepare,
            "SetOptions": self.set_options,
            "SaveStart": self.save,
            "CreateNewBasis": self.create_basis,
            "AnalyzeSectors": self.analyze_sectors,
        }
        self.session = Session(path, commands, ("PrepareIBP", "Prepare", "CreateNewBasis"), _IDENTITIES)
        self.session.opaque = _IDENTITIES
        self.session.kept = {*_NEEDED, "Replacements", "RESTRICTIONS", "startinglist", "SYMMETRIES"}
        self.defaults: dict[str, Expr] = {}
        self.family: Definition | None = None
        self.is_saved = False
        self.read_values: dict[str, Expr | None] = {}

    def prepare_ibp(self, _: tuple[Expr, ...]) -> None:
        """Fix the momenta and the propagators, as FIRE does by protecting them."""
        session = self.session
        session.require(_NEEDED, "FIRE")
        for name in _NEEDED:
            session.values[name] = list_of(session.read_list(name))
            session.protected[name] = "a second family begins here; give each its own script"

    def set_options(self, arguments: tuple[Expr, ...]) -> None:
        if arguments[:1] in (("FIRE",), ("Prepare",)):
            self.defaults |= options_in(arguments[1:], "SetOptions", self.session.where)

    def prepare(self, arguments: tuple[Expr, ...]) -> None:
        session = self.session
        if self.read_values:
            raise AirError(f"{session.where}: a second family begins here; give each its own script")
        self.prepare_ibp(())
        self.family = self.defined(self.defaults | options_in(arguments, "Prepare", session.where))
        self.read_values = {name: session.values.get(name) for name in _READ_BY_PREPARE}

    def save(self, _: tuple[Expr, ...]) -> None:
        """Take in the symbols set since Prepare, which reach the identities through the start file."""
        if self.family and not self.is_saved:
            family, read = self.family, self.session.read
            family.propagators = [read(line, "Propagators") for line in family.propagators]
            family.kinematics = [(left, read(right, "Replacements")) for left, right in family.kinematics]
            family.dimension = read(family.dimension or DIMENSION)
            self.is_saved = True

    def create_basis(self, _: tuple[Expr, ...]) -> None:
        if not self.family:
            self.prepare_ibp(())
            self.family = self.defined(self.defaults)

    def analyze_sectors(self, arguments: tuple[Expr, ...]) -> None:
        if self.family:
            take_sectors(self.family, arguments[1:], self.session)

    def finished(self) -> Definition:
        session = self.session
        self.create_basis(())
        assert self.family
        for name, value in self.read_values.items():
            if session.values.get(name, value) != value:
                late = f"{session.place(name)}: {name} is set after Prepare[], where FIRE no longer reads it"
                if value is None:
                    raise AirError(f"{late}; move it up")
                self.family.notices.append(late)
        return self.family

    def defined(self, options: dict[str, Expr]) -> Definition:
        session = self.session
        if session.is_set("SHIFT"):
            raise AirError(f"{session.place('SHIFT')}: shifted indices are not supported; use RegLine")
        for name in options.keys() - _STEERING - {"DVar", "PositiveIndices"}:
            raise AirError(f"{session.where}: the option {quoted(name)} of Prepare is not known")
        loops, externals, propagators = map(session.read_list, _NEEDED)
        family = Definition(FAMILY, session.place("Propagators"), loops, externals, propagators)
        family.dimension = session.read(options.get("DVar", DIMENSION), "the dimension")
        size = len(propagators)
        if session.is_set("RegLine"):
            line = session.read("RegLine")
            if not isinstance(line, int) or not 0 <= line <= size:
                raise AirError(f"{session.place('RegLine')}: RegLine must be the number of a line")
            usual = call("Plus", 2, call("Times", -1, family.dimension, call("Power", 2, -1)))
            shift = session.read("RegLineShift") if session.is_set("RegLineShift") else usual
            if isinstance(shift, str):
                family.notices.append(
                    f"{session.place('RegLineShift')}: line {line} has the power n + {shift}; beware that "
                    "FIRE puts (4-d)/2 in place of a RegLineShift that is a bare symbol"
                )
            family.shifts = [shift if k == line else 0 for k in range(1, size + 1)]
        family.take_rules(self.replacements())
        if session.is_set("RESTRICTIONS"):
            _restrict(family, session.read_list("RESTRICTIONS"), session.place("RESTRICTIONS"))
        match session.read(options.get("PositiveIndices", "Automatic"), "PositiveIndices"):
            case int(count) if 0 < count <= size:
                family.tops = [range(1, count + 1)]
            case count if count != "Automatic":
                raise AirError(f"{session.where}: PositiveIndices must be a plain number, {size} at most")
        family.notices += [f"{key} is not used: {why}" for key, why in _UNUSED.items() if session.is_set(key)]
        return family

    def replacements(self) -> list[Rule]:
        """Return the rules that the identities get: those in startinglist, or else Replacements."""
        session = self.session
        applied: set[Expr] = set()
        for identity in session.read_list("startinglist") if session.is_set("startinglist") else ():
            rules: list[Expr] = []
            while isinstance(identity, Call) and identity.head == "Replaced":
                identity, outer = identity.arguments
                rules.insert(0, outer)
            applied.add(list_of(rules))
            is_plain = (
                isinstance(identity, Call) and identity.head in _IDENTITIES and len(identity.arguments) == 2
            )
            if not is_plain or len(applied) > 1:
                raise AirError(
                    f"{session.place('startinglist')}: startinglist must hold calls such as IBP[k, p], "
                    f"with the same rules, but holds {quoted(full_form(identity))}; write templates"
                )
        if applied - {list_of(())}:
            return rules_in(applied.pop(), "what startinglist replaces", session.place("startinglist"))
        if not session.is_set("Replacements"):
            return []
        return rules_in(session.read("Replacements"), "Replacements", session.place("Replacements"))


def _restrict(family: Definition, rows: tuple[Expr, ...], where: str) -> None:
    """Make an integral vanish if it is positive at every 1 of a row, and not positive at any -1."""
    size = len(family.propagators)
    for row in rows:
        signs = list_in(row, "each row of RESTRICTIONS", where)
        if len(signs) != size or not {0} != set(signs) <= {-1, 0, 1}:
            raise AirError(f"{where}: in RESTRICTIONS, each row needs {size} of -1, 0 and 1, not all 0")
        marked = [(k, sign) for k, sign in enumerate(signs, 1) if sign]
        if len(marked) == 1 and -1 in signs:
            family.cuts = [*family.cuts, marked[0][0]]
        else:
            terms = (f"theta(nu{k})" if sign == -1 else f"1 - theta(nu{k})" for k, sign in marked)
            family.zero_conditions = [*family.zero_conditions, " + ".join(terms) + " = 0"]
