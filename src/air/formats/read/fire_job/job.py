"""All the files of a FIRE job, and its family as the keys of topology.yaml."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.errors import AirError
from air.family.integral import Integral
from air.family.presolve import presolved
from air.formats.read.fire_job.config import Config
from air.formats.read.fire_job.lists import Rule, read_integrals, read_rules
from air.formats.read.fire_job.start import Start, read_start
from air.formats.read.fire_job.symmetries import Indices, Symmetry, read_lbases
from air.formats.read.fire_job.values import Variables
from air.wording import counted

FAMILY = "G"


@dataclass(frozen=True)
class Job:
    config: Config
    start: Start
    field: Field
    lines: int
    """The mask of the indices that may be positive."""
    targets: list[Integral]
    preferred: list[Integral]
    masters: list[Integral]
    """The list of `#masters |first-last|FILE`, without those that vanish."""
    rules: list[Rule]
    symmetries: list[Symmetry]
    mapped: frozenset[int]
    """The sectors that LiteRed takes to others."""
    notices: list[str]

    def vanishes(self, integral: Integral) -> bool:
        return _vanishes(integral, self.config, self.start)

    def document(self, tops: Collection[int]) -> dict[str, object]:
        """Return the family as templates and zero conditions, with the sectors under `tops` to look at."""
        seeds = {"top": [_numbers(top) for top in sorted(tops)]}
        return {"templates": self._templates, "zero_conditions": self._zero_conditions, "seeds": seeds}

    @cached_property
    def _indices(self) -> list[str]:
        stem = "nu"
        while any(symbol.startswith(stem) for symbol in self.field.symbols):
            stem += "x"
        return [f"{stem}{k + 1}" for k in range(self.start.size)]

    @cached_property
    def _templates(self) -> list[str]:
        lines = 0
        for target in self.targets:
            lines |= target.sector.lines
        return [
            "+".join(
                "*".join(
                    [
                        f"({coefficient_text(coefficient)})",
                        *(index for index, power in zip(self._indices, powers, strict=True) if power),
                        f"{FAMILY}({','.join(map(_shifted, self._indices, shift))})",
                    ]
                )
                for shift, powers, coefficient in template
            )
            for template in presolved(self.start.templates, lines)
        ]

    @cached_property
    def _zero_conditions(self) -> list[str]:
        def thetas(mask: int, form: str) -> list[str]:
            return [form.format(self._indices[line - 1]) for line in _numbers(mask)]

        conditions = []
        zero = {lines for lines in self.start.zero_sectors if not lines & ~self.lines}
        for present, absent in _cubes(zero, self.lines):
            terms = thetas(absent, "theta({})") + thetas(present, "1-theta({})")
            conditions.append("+".join(terms or ["0"]) + " = 0")
        if others := thetas((1 << self.start.size) - 1 & ~self.lines, "theta({})"):
            conditions.append("+".join(others) + " > 0")
        conditions += (f"theta({self._indices[line - 1]}) = 0" for line in self.config.cut)
        return conditions


def _vanishes(integral: Integral, config: Config, start: Start) -> bool:
    return integral.sector.lines in start.zero_sectors or any(integral.indices[k - 1] < 1 for k in config.cut)


def read_job(config: Config) -> Job:
    variables = Variables(config.variables, f"{config.path}: #variables")
    start = read_start(config.start, variables)
    first, last = config.lines or (1, start.size)
    if not 1 <= first <= last <= start.size:
        raise AirError(f"{config.path}: #problem: the range |{first},{last}| is not within 1 to {start.size}")
    if not all(first <= line <= last for line in config.cut):
        raise AirError(f"{config.path}: #positive must list indices from {first} to {last}")
    lines = (1 << last) - (1 << first - 1)

    def checked(indices: Iterable[Indices], source: object) -> list[Integral]:
        found = [Integral(FAMILY, one) for one in indices]
        for integral in found:
            # FIRE would write such an integral as zero, which it is not.
            if integral.sector.lines & ~lines:
                raise AirError(
                    f"{source}: {integral} is positive outside the range |{first},{last}| of #problem"
                )
        return found

    def integrals(key: str) -> list[Integral]:
        found = (
            checked(read_integrals(path, config.problem, start.size), path) for path in config.files[key]
        )
        return list(dict.fromkeys(integral for some in found for integral in some))

    rules = []
    for path in config.files["rules"]:
        for rule in read_rules(path, config.problem, start.size, variables):
            checked([rule.left, *rule.right], path)
            rules.append(rule)
    masters = []
    if config.masters:
        named = checked(read_integrals(config.masters, config.problem, start.size), config.masters)
        masters = [master for master in named if not _vanishes(master, config, start)]
        if config.kept_masters[1] > len(masters):
            raise AirError(
                f"{config.masters} has {counted(len(masters), 'master')}, "
                f"but the range goes up to {config.kept_masters[1]}"
            )
    notices, symmetries, mapped = [*config.notices, *start.notices], list(start.symmetries), set[int]()
    for path in config.files["lbases"]:
        lbases = read_lbases(path, start.size, variables)
        symmetries += lbases.maps + lbases.symmetries
        mapped.update(one.lines for one in lbases.maps)
        if lbases.rules:
            notices.append(
                f"{path}: its symmetries are used, but not its {counted(lbases.rules, 'reduction rule')}; "
                "where these end on other masters than FIRE's ordering does, list those under #preferred"
            )
    return Job(
        config,
        start,
        variables.field,
        lines,
        integrals("integrals"),
        integrals("preferred"),
        masters,
        rules,
        symmetries,
        frozenset(mapped),
        notices,
    )


def _shifted(index: str, step: int) -> str:
    return f"{index}{step:+}" if step else index


def _numbers(mask: int) -> list[int]:
    return [k + 1 for k in range(mask.bit_length()) if mask >> k & 1]


def _cubes(sectors: set[int], lines: int) -> Iterator[tuple[int, int]]:
    """Cover exactly these sectors with few patterns, each of the lines present and the lines absent."""
    covered: set[int] = set()
    for sector in sorted(sectors, key=lambda mask: (mask.bit_count(), mask), reverse=True):
        if sector in covered:
            continue
        cube, free = [sector], 0
        for line in _numbers(sector) + _numbers(lines & ~sector):
            bit = 1 << line - 1
            if all(member ^ bit in sectors for member in cube):
                cube += [member ^ bit for member in cube]
                free |= bit
        covered.update(cube)
        yield sector & ~free, lines & ~sector & ~free
