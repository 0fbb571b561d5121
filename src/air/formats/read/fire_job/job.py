"""All the files of a FIRE job, and its family as the keys of topology.yaml."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from dataclasses import field as default
from functools import cached_property, reduce
from operator import or_
from pathlib import Path

from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.errors import AirError
from air.family.integral import Integral
from air.family.masks import lines_in
from air.family.presolve import presolved
from air.family.topology import Term
from air.formats.read.fire_job.config import Config
from air.formats.read.fire_job.lists import Rule, read_integrals, read_rules
from air.formats.read.fire_job.start import Start, read_start
from air.formats.read.fire_job.symmetries import Indices, Symmetry, read_lbases
from air.formats.read.fire_job.values import Variables
from air.wording import counted

FAMILY = "G"
_LISTS = "integrals", "preferred"


@dataclass
class Job:
    config: Config
    start: Start
    field: Field
    lines: int
    """The mask of the indices that may be positive."""
    notices: list[str]
    symmetries: list[Symmetry]
    targets: list[Integral] = default(default_factory=list)
    preferred: list[Integral] = default(default_factory=list)
    masters: list[Integral] = default(default_factory=list)
    """The list of `#masters |first-last|FILE`, without those that vanish."""
    rules: list[Rule] = default(default_factory=list)
    mapped: set[int] = default(default_factory=set)
    """The sectors that LiteRed takes to others."""

    def vanishes(self, integral: Integral) -> bool:
        is_uncut = any(integral.indices[k - 1] < 1 for k in self.config.cut)
        return is_uncut or integral.sector.lines in self.start.zero_sectors

    def document(self, tops: Collection[int]) -> dict[str, object]:
        """Return the family as templates and zero conditions, with the sectors under `tops` to look at."""
        seeds = {"top": [lines_in(top, 1) for top in sorted(tops)]}
        return {"templates": self._templates, "zero_conditions": self._zero_conditions, "seeds": seeds}

    @cached_property
    def _indices(self) -> list[str]:
        stem = "nu"
        while any(symbol.startswith(stem) for symbol in self.field.symbols):
            stem += "x"
        return [f"{stem}{k + 1}" for k in range(self.start.size)]

    @cached_property
    def _templates(self) -> list[str]:
        def text(term: Term) -> str:
            indices = [index for index, power in zip(self._indices, term.powers, strict=True) if power]
            moved = (f"{x}{step:+}" if step else x for x, step in zip(self._indices, term.shift, strict=True))
            integral = f"{FAMILY}({','.join(moved)})"
            return "*".join([f"({coefficient_text(term.coefficient)})", *indices, integral])

        lines = reduce(or_, (target.sector.lines for target in self.targets), 0)
        return ["+".join(map(text, template)) for template in presolved(self.start.templates, lines)]

    @cached_property
    def _zero_conditions(self) -> list[str]:
        def thetas(mask: int, form: str) -> list[str]:
            return [form.format(self._indices[k]) for k in lines_in(mask)]

        conditions = []
        zero = {lines for lines in self.start.zero_sectors if not lines & ~self.lines}
        for present, absent in _cubes(zero, self.lines):
            terms = thetas(absent, "theta({})") + thetas(present, "1-theta({})")
            conditions.append("+".join(terms or ["0"]) + " = 0")
        if others := thetas((1 << self.start.size) - 1 & ~self.lines, "theta({})"):
            conditions.append("+".join(others) + " > 0")
        conditions += (f"theta({self._indices[line - 1]}) = 0" for line in self.config.cut)
        return conditions


def read_job(config: Config) -> Job:
    variables = Variables(config.variables, f"{config.path}: #variables")
    start = read_start(config.start, variables)
    first, last = config.lines or (1, start.size)
    if not 1 <= first <= last <= start.size:
        raise AirError(f"{config.path}: #problem: the range |{first},{last}| is not within 1 to {start.size}")
    if not all(first <= line <= last for line in config.cut):
        raise AirError(f"{config.path}: #positive must list indices from {first} to {last}")
    lines = (1 << last) - (1 << first - 1)

    def checked(indices: Iterable[Indices], path: Path) -> list[Integral]:
        found = [Integral(FAMILY, one) for one in indices]
        # FIRE would write such an integral as zero, which it is not.
        for integral in (one for one in found if one.sector.lines & ~lines):
            raise AirError(f"{path}: {integral} is positive outside the range |{first},{last}| of #problem")
        return found

    def integrals(*paths: Path) -> list[Integral]:
        return [
            one for path in paths for one in checked(read_integrals(path, config.problem, start.size), path)
        ]

    job = Job(config, start, variables.field, lines, [*config.notices, *start.notices], [*start.symmetries])
    job.targets, job.preferred = ([*dict.fromkeys(integrals(*config.files[key]))] for key in _LISTS)
    for path in config.files["rules"]:
        job.rules += (rules := read_rules(path, config.problem, start.size, variables))
        checked((indices for left, right in rules for indices in (left, *right)), path)
    if config.masters:
        job.masters = [master for master in integrals(config.masters) if not job.vanishes(master)]
        if (end := config.kept_masters[1]) > len(job.masters):
            count = counted(len(job.masters), "master")
            raise AirError(f"{config.masters} has {count}, but the range goes up to {end}")
    for path in config.files["lbases"]:
        unused, maps, symmetries = read_lbases(path, start.size, variables)
        job.symmetries += maps + symmetries
        job.mapped.update(one.lines for one in maps)
        if unused:
            job.notices.append(
                f"{path}: its symmetries are used, but not its {counted(unused, 'reduction rule')}; "
                "where these end on other masters than FIRE's ordering does, list those under #preferred"
            )
    return job


def _cubes(sectors: set[int], lines: int) -> Iterator[tuple[int, int]]:
    """Cover exactly these sectors with few patterns, each of the lines present and the lines absent."""
    covered: set[int] = set()
    for sector in sorted(sectors, key=lambda mask: (mask.bit_count(), mask), reverse=True):
        if sector in covered:
            continue
        cube, free = [sector], 0
        for bit in (1 << k for k in lines_in(sector) + lines_in(lines & ~sector)):
            if all(member ^ bit in sectors for member in cube):
                cube += [member ^ bit for member in cube]
                free |= bit
        covered.update(cube)
        yield sector & ~free, lines & ~sector & ~free
