"""FIRE's .config file, and the flags that override it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from air import limits
from air.errors import AirError
from air.formats.read.text import read_text
from air.wording import counted, listed, quoted, suggestion

_THREADS = "threads", "fthreads", "sthreads", "lthreads"
_STEERING = (
    "allibp backward bucket calc calc_options clean clean_databases compressor external fermat forward "
    "full_presolve hint keepall ksub memory no_positive_increase no_presolve nolock old_presolve one_pass "
    "port print printall small start storage wrap"
)
"""These choose among FIRE's algorithms and its ways to store data, and change no table."""
_UNUSED = {
    "prime": "the coefficients are exact, as they are from FIRE6; `air evaluate` gives residues",
    "dep_file": "no file of dependencies is written",
    **dict.fromkeys(("plan", "warmup"), "no such file is read or written"),
    **dict.fromkeys(("even", "odd"), "the identities are solved at indices of any parity"),
    **dict.fromkeys(("ordering", "index_ordering"), "list the masters that it would leave under #preferred"),
}
_PARTIAL = "bottomonly", "single_sector"
_SPELLINGS = {"prefered": "preferred", "masters_no_dep": "masters"}
_FILES = "integrals", "preferred", "rules", "lbases"
_OTHERS = "variables", "database", "pos_pref", "positive", "folder", "problem", "output", "masters"
_LINE = re.compile(r"#([A-Za-z_]+)\s*(.*)")
_PROBLEM = re.compile(r"([0-9]{1,9})\s+(?:\|\s*(?:([0-9]{1,3})\s*,\s*)?([0-9]{1,3})\s*\|\s*)?([^|\s].*)")
_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


@dataclass(frozen=True)
class Flags:
    """What the command line overrides."""

    variables: str = ""
    database: Path | None = None
    pos_pref: int | None = None
    masters: str | None = None
    suffix: str = ""
    positive: str | None = None
    integrals: str | None = None
    output: str | None = None


@dataclass
class Config:
    """The keys of one file. Paths are as the process opens them."""

    path: Path
    problem: int = 0
    start: Path = Path()
    lines: tuple[int, int] | None = None
    """The first and the last index that may be positive, counted from 1."""
    cut: tuple[int, ...] = ()
    """The indices that must be positive, counted from 1."""
    variables: dict[str, str | None] = field(default_factory=dict)
    """Each symbol, with the value that replaces it, if it has one."""
    files: dict[str, list[Path]] = field(default_factory=lambda: {key: [] for key in _FILES})
    output: Path = Path()
    only_masters: bool = False
    keeps_output: bool = False
    """Whether there is nothing to do if the output exists."""
    masters: Path | None = None
    """The list of all masters, of which those outside `kept_masters` are set to zero."""
    kept_masters: tuple[int, int] = (1, 1)
    pos_pref: int = 1
    database: Path | None = None
    threads: int = 0
    notices: list[str] = field(default_factory=list)


def read_config(path: Path, flags: Flags) -> Config:
    config, folder = Config(path), ""
    found = set()
    for number, line in enumerate(map(str.strip, read_text(path, limits.TOPOLOGY_BYTES).split("\n")), 1):
        where = f"{path}, line {number}"
        if not line or re.match(r"#(?:[#\s]|$)", line):
            continue
        if not (entry := _LINE.fullmatch(line)):
            raise AirError(f"{where}: {quoted(line)} is no key such as #problem; a comment begins with ##")
        key, value = _SPELLINGS.get(entry[1].lower(), entry[1].lower()), entry[2].partition("##")[0].rstrip()
        if key == "output" and flags.output:
            value = "!" * value.startswith("!") + flags.output
        elif key == "integrals":
            value = value or flags.integrals or ""
        if key == "problem" and key in found:
            raise AirError(f"{where}: a second #problem; give each family a .config of its own")
        if key in (*_FILES, *_OTHERS) and not value and key not in ("variables", "folder"):
            raise AirError(f"{where}: #{key} has no value")
        found.add(key)
        if key == "folder":
            folder = value
        else:
            _read_key(config, key, value, folder, flags, where)
    for key in ("problem", "integrals"):
        if key not in found:
            raise AirError(f"{path}: #{key} is missing")
    if config.output == Path():
        raise AirError(f"{path}: #output is missing, so there is no place for the tables")
    if flags.positive:
        _read_key(config, "positive", flags.positive, folder, flags, "--positive")
    _override(config, flags)
    return config


def _read_key(config: Config, key: str, value: str, folder: str, flags: Flags, where: str) -> None:
    def file(name: str) -> Path:
        # FIRE joins the two as texts. A folder that lacks its last slash is surely meant as a folder.
        return Path(folder, name) if name.startswith("/") or Path(folder).is_dir() else Path(folder + name)

    if key in _FILES:
        config.files[key].append(file(value.removeprefix("!") if key == "preferred" else value))
    elif key in _THREADS:
        if count := re.search("[0-9]{1,4}", value):
            config.threads = max(config.threads, int(count[0]))
    elif key == "variables":
        config.variables |= _variables(value, "->", where)
    elif key == "database":
        config.database = Path(value)
    elif key == "pos_pref":
        if not re.fullmatch("-?[0-9]", value):
            raise AirError(f"{where}: #pos_pref must be an integer from -9 to 9, not {quoted(value)}")
        config.pos_pref = int(value)
    elif key == "positive":
        if not re.fullmatch("[0-9]{1,3}(?:,[0-9]{1,3})*", value.replace(" ", "")):
            raise AirError(f"{where}: list the indices that must be positive, as in #positive 1,2")
        config.cut = tuple(map(int, value.replace(" ", "").split(",")))
    elif key == "problem":
        if not (problem := _PROBLEM.fullmatch(value)):
            raise AirError(f"{where}: write #problem 1 box.start, or with a range #problem 1 |7|box.start")
        config.problem, config.start = int(problem[1]), file(problem[4])
        config.lines = (int(problem[2] or 1), int(problem[3])) if problem[3] else None
    elif key == "masters" and (value.startswith("|") or flags.masters):
        kept, _, name = value.removeprefix("|").rpartition("|")
        config.masters, config.kept_masters = file(name.strip()), _range(flags.masters or kept, where)
    elif key in ("output", "masters"):
        config.only_masters, config.keeps_output = key == "masters", value.startswith("!")
        config.output = file(value.removeprefix("!"))
    elif key in _UNUSED:
        config.notices.append(f"{where}: #{key} is not used: {_UNUSED[key]}")
    elif key in _PARTIAL:
        raise AirError(f"{where}: #{key} is not supported; keep only some masters by #masters |1-3|FILE")
    elif key not in _STEERING.split():
        known = [*_FILES, *_OTHERS, *_THREADS, *_UNUSED, *_STEERING.split()]
        raise AirError(f"{where}: unknown key #{key[:60]}; {suggestion(key, known)}")


def _variables(text: str, arrow: str, where: str) -> dict[str, str | None]:
    """Read `d, s, t->1`, where `arrow` stands between a symbol and its value."""
    variables: dict[str, str | None] = {}
    for entry in filter(str.strip, re.split("[,|]", text)):
        name, has_value, value = map(str.strip, entry.partition(arrow))
        if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) or (has_value and not value):
            raise AirError(f"{where}: {quoted(entry)} is neither a symbol nor of the form t{arrow}1")
        variables[name] = value or None
    return variables


def _range(text: str, where: str) -> tuple[int, int]:
    ends = _RANGE.fullmatch(text.replace(" ", ""))
    if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]):
        raise AirError(f"{where}: {quoted(text)} is not a range of masters, such as 1-5")
    return int(ends[1]), int(ends[2] or ends[1])


def _values(config: Config, text: str) -> dict[str, str | None]:
    """Read --variables. HepLib's FIRE names the symbols; FIRE 6 takes 100-5 for the first, FIRE 7 100_5."""
    if "=" in text or not text:
        values = _variables(text, "=", "--variables")
        for name in values.keys() - config.variables.keys():
            advice = suggestion(name, config.variables)
            raise AirError(f"{config.path}: #variables has no {name} to set; {advice}")
    else:
        free = [name for name, value in config.variables.items() if value is None]
        given = re.split("_" if "_" in text else "(?<=[^-])-", text)
        if len(given) > len(free):
            raise AirError(
                f"--variables gives {counted(len(given), 'value')}, but {config.path} leaves only "
                f"{listed(free)} open; the tables are exact, so give no number of a prime"
            )
        values = dict(zip(free, given, strict=False))
    if not all(values.values()) or ("=" not in text and re.search("[A-Za-z,]", text)):
        raise AirError("--variables: write d=100,s=3, or the values of the first symbols as 100-3 or 100_3")
    return values


def _override(config: Config, flags: Flags) -> None:
    if flags.masters and not config.masters:
        raise AirError(f"{config.path}: a range of masters needs their list; add #masters FILE")
    config.variables |= _values(config, flags.variables)
    config.database = flags.database or config.database
    config.pos_pref = config.pos_pref if flags.pos_pref is None else flags.pos_pref
    if not config.output.name:
        raise AirError(f"{config.path}: #output must name a file")
    # Each FIRE names the tables in its own way, and the form of the values tells which one the caller knows.
    values = "" if "=" in flags.variables or config.only_masters else flags.variables
    mark, part = ("_", ".{}-{}") if "_" in values else ("-", "-({}-{})")
    ending = (mark + values) * bool(values) + f"-{flags.suffix}" * bool(flags.suffix)
    ending += part.format(*config.kept_masters) if config.masters and not config.only_masters else ""
    name = config.output.name
    extension = ".tables" if ".tables" in name else config.output.suffix
    stem, _, rest = name.rpartition(extension) if extension else (name, "", "")
    config.output = config.output.with_name(stem + ending.replace("/", "_") + extension + rest)
