"""Targets as people have them: one a line, in a list, or inside a FORM or Mathematica expression.

A line that gives no target is an error, or is named in a notice.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from air.errors import AirError
from air.formats.read.integrals import NAME, PLAIN, no_integral, split_integral
from air.formats.read.wolfram.tokens import closing
from air.wording import quoted

_POSTFIX = "Expand|Factor|Simplify|FullSimplify|Together|Flatten|Union|Sort|DeleteDuplicates"
# A string is kept. So are Mathematica's //., its slot in `B[#, 1] &`, and a spreadsheet's `#NV;1;2`.
_COMMENT = re.compile(
    rf'"[^"\n]*"|\(\*|(?P<blank>// ?(?:{_POSTFIX})\b(?! *\w)'
    r"|(?://(?!\.)|(?<!#)#(?!(?:NV|#+|\w/\w|[^\sa-z,;]+[!?])[,;\t]-?[0-9])"
    r"(?![#0-9]? ?(?:&|[-+*/^,\[\])}][^\n&]{0,200}&)))[^\n]*)"
)
_NAMED = re.compile(rf"({NAME})\s*(:(?!=)|:?=)(.*)", re.DOTALL)
_ASSIGNED = re.compile(rf"(?:(?i:l|local|g|global)\s+)?({NAME})\s*:?=")
# A comment or a declaration of FORM's.
_NO_SUM = re.compile(r"\*|(?i:[a-z]*(?:symbol|function|vector|tensor|indice|index)s?|auto\w*|cf)\s+\w")
_TITLE = re.compile(r"([A-Za-z][-\w ()]{0,80}):(?!=)(.*)", re.DOTALL)
_TITLE_WORDS = {"integrals", "targets", "masters", "list"}
_INTEGERS = r"\s*(?:[-+]\s*)?[0-9]+(?:\s*,\s*(?:[-+]\s*)?[0-9]+)*\s*"
_INTEGRAL = re.compile(
    rf'(?:(?<!\w){NAME}\s*\[|\{{)\s*"?\w+"?\s*,\s*\{{{_INTEGERS}\}}\s*[\]}}]'
    rf'|(?<!\w)(?P<name>{NAME})\s*[\[(](?:(?:\s*"?{NAME}"?\s*,)?{_INTEGERS}[\])])?'
)
_ROW = re.compile(rf"[\[{{(]{_INTEGERS}[\]}})]")
_FORM_CALL = re.compile(rf"\w\({_INTEGERS}(?:\)|,)")
_COEFFICIENTS = {"rat", "den", "num", "Rational", "Complex", "Power", "Log", "Zeta", "Sqrt", "PolyLog"}


class Found(NamedTuple):
    """An integral, a name or `name = sum`, as the file spells it."""

    text: str
    line: int


class Scan(NamedTuple):
    targets: list[Found]
    picked: list[str]
    """The names of expressions whose integrals were taken one by one."""
    foreign: set[str]
    """Functions in expressions that look like integrals of families that the topology lacks."""
    titles: list[Found]
    passed: list[Found]
    """The statements of a program that hold no integral."""
    text: str = ""
    """The file, with spaces in place of its comments."""


def scan_targets(
    text: str, sizes: Mapping[str, int], sums: Collection[str], source: str, loops: Collection[str] = ()
) -> Scan:
    """Find the targets in a file. `sums` and `loops` are the topology's sums and loop momenta."""
    scan = Scan([], [], set(), [], [])
    lines = [line.strip(" \t,;") for line in text.split("\n")]
    if all(map(PLAIN.fullmatch, filter(None, lines))):
        found = [Found(body, line) for line, body in enumerate(lines, 1) if body]
        return scan._replace(targets=found, text=text)
    del lines
    scan = scan._replace(text=_without_comments(text, source))
    statements = list(_untitled(_statements(scan.text, source), scan.titles))
    if len(statements) > 1 and _is_header(statements[0].text, statements[1].text, sums):
        scan.titles.append(statements.pop(0))
    known = set(sums)
    # A program has declarations and the like; in a list, every line must be a target.
    is_program = any(body.endswith(";") and not split_integral(_bare(body)) for body, _ in statements)
    is_open = False
    for body, line in statements:
        named = _NAMED.fullmatch(body)
        is_named = named is not None and (named[2] == ":" or not (is_program or "[" in body or "{" in body))
        if is_named or _is_integrand(body, sizes, loops):
            named = named or _ASSIGNED.match(body)
            if not named or re.match(r"[^=:{]*:?=\s*\{", body):
                raise AirError(
                    f"{source}, line {line}: this holds loop momenta, so it is reduced as a sum, which needs "
                    "a name; put one such as `amp:` before it, or before each entry of a list"
                )
            known.add(named[1])
            scan.targets.append(Found(body, line))
            is_open = not body.endswith(";")
            continue
        bare = _bare(body)
        spelled = split_integral(bare)
        if is_open:
            _check_joined(Found(body, line), scan, source)
        is_open = False
        is_statement = is_program and re.fullmatch(r"(?:\w+\s)?[-+\s0-9]+", bare) is not None
        is_name = bare in known or (re.fullmatch(NAME, bare) and not is_program)
        if is_name or (spelled and (not is_statement or spelled[0] in sizes)):
            scan.targets.append(Found(bare, line))
        elif _pick(body, line, sizes, scan, source):
            if name := re.match(rf"(?:\w+\s+)?({NAME})\s*:?=\s*[^\s{{\[]", body):
                scan.picked.append(name[1])
        elif is_program:
            scan.passed.append(Found(body, line))
        elif bare.strip("{}[] \n"):
            raise AirError(f"{source}, line {line}: {no_integral(body, sizes)}")
    return scan


def _is_integrand(statement: str, sizes: Collection[str], loops: Collection[str]) -> bool:
    """Tell whether an expression has loop momenta beside integrals or in denominators.

    To take its integrals one by one would then lose terms.
    """
    if not loops or ("=" in statement and not _ASSIGNED.match(statement)) or _NO_SUM.match(statement):
        return False
    if not re.search(rf'(?<![\w"])(?:{"|".join(loops)})(?![\w"])', statement) or "FCTopology" in statement:
        return False
    heads = "|".join(["[dD]en", "S?FAD", "FeynAmpDenominator", *sizes])
    divided = rf'/|\^\s*\(?-|(?<!\w)(?:{heads})\s*[(\[]|\[\s*"?\w+"?\s*,\s*(?:\{{\s*)?-?\d'
    return bool(re.search(divided, statement))


def _check_joined(statement: Found, scan: Scan, source: str) -> None:
    """Refuse what follows an unclosed sum if it is no statement of its own, for it may be the sum's rest."""
    body, line = statement
    if split_integral(_bare(body)) or re.fullmatch(NAME, body) or _ASSIGNED.match(body) or body[0] == "{":
        return
    row = scan.text.split("\n", line)[line - 1]
    raise AirError(
        f"{source}, line {line}, column {len(row) - len(row.lstrip()) + 1}: no operator joins {quoted(body)} "
        "to the sum above it; add one, or end that sum with a semicolon"
    )


def _untitled(statements: Iterator[Found], titles: list[Found]) -> Iterator[Found]:
    """Take away each title. `name:` is one, and names no sum, if no operator joins what follows it."""
    for body, line in statements:
        title = _TITLE.fullmatch(body)
        rows = title[2].split("\n") if title else []
        items = [row.strip().removeprefix("- ") for row in rows]
        if not title or not (
            (title[1].strip().lower() in _TITLE_WORDS and not re.search(r"[*/+]|[\])]\s*-(?! )", title[2]))
            or (
                not items[0]
                and all(split_integral(_bare(item)) or _NAMED.fullmatch(item) for item in items if item)
            )
            or "".join(items).startswith(("{", "["))
        ):
            yield Found(body, line)
            continue
        titles.append(Found(f"{title[1]}:", line))
        if any(map(_depth, items)):
            yield Found(title[2].strip(), line + (not items[0]))
        else:
            for k, item in enumerate(items):
                if item:
                    yield Found(item if item[0].isalpha() else rows[k].strip(), line + k)


def _depth(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def _is_header(first: str, second: str, sums: Collection[str]) -> bool:
    """Tell whether `first` names the columns, as `family,a1,a2` does, with the indices in order."""
    columns, row = (re.split(r"[,\s]+", _bare(text)) for text in (first, second))
    if not all(re.fullmatch(NAME, name) and name not in sums for name in columns):
        return False
    if not split_integral(_bare(second)):  # that row is at fault, and not the line above it
        return len(columns) > 1 and bool(re.search(r"[,;\s]-?[0-9]", second)) and "=" not in second
    if len(columns) == 1 or (not row[-1].isdigit() and not row[-1][1:].isdigit()):
        return columns[-1].lower() in {*_TITLE_WORDS, "integral", "target", "indices"}
    indices = columns[1:] if row[0][:1].isalpha() else columns
    numbered = [re.fullmatch(r"(\D*)([0-9]{1,2})", name) for name in indices]
    if all(numbered):
        places = [(match[1], int(match[2]) - k) for k, match in enumerate(numbered) if match]
        return len(columns) >= len(row) and len(set(places)) == 1
    return indices == ["indices"] or (len(columns) == len(row) and all(len(name) == 1 for name in indices))


def _bare(statement: str) -> str:
    """Return the statement without a bullet, quotes or a closing mark, and with `1.0;2.0` as `1,2`."""
    bare = statement.rstrip(",;: \t").replace('"', "").replace("'", "")
    if bare.startswith("- ") and not bare[2:].lstrip()[:1].isdigit():
        bare = bare[2:]
    return re.sub(r"(?<=[0-9])\.0+(?:[eE]\+0+)?(?![0-9eE])", "", bare).replace(";", ",").strip()


def _without_comments(text: str, source: str) -> str:
    """Put spaces in place of comments, so that all else keeps its line and its offset."""
    pieces: list[str] = []
    position = 0
    while match := _COMMENT.search(text, position):
        end = match.end()
        if match[0] == "(*":
            end = closing(text, end, source)
        piece = text[match.start() : end]
        pieces += (text[position : match.start()], piece if piece[0] == '"' else re.sub(".", " ", piece))
        position = end
    return "".join([*pieces, text[position:]])


def _statements(text: str, source: str) -> Iterator[Found]:
    """Yield the lines with their numbers, joined where brackets are open or an operator links them."""
    pending: list[str] = []
    first = depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip()):
            continue
        if pending and depth <= 0 and not _continues(pending, line):
            yield Found("\n".join(pending).replace("\\\n", ""), first)
            pending, depth = [], 0
        if not pending:
            first = number
        pending.append(line)
        depth += _depth(line)
    if depth > 0:
        raise AirError(f"{source}, line {first}: a bracket is never closed; is the file cut short?")
    if pending:
        yield Found("\n".join(pending).replace("\\\n", ""), first)


def _is_dotted(above: str, line: str) -> bool:
    """Tell whether a line is broken at the dot of a product, and not before FORM's `.sort` or after `1.`."""
    if line[0] == ".":
        return above[-1] != ";" and not re.match(r"\.(?:sort|end|store|global|clear)\b", line)
    return bool(re.search(r"(?:[A-Za-z]\w*|[)\]]) ?\.$", above[-70:]))


def _continues(pending: list[str], line: str) -> bool:
    last = pending[-1][-1]
    if last in "+-*/^=\\" or line[0] in "=;" or _is_dotted(pending[-1], line):
        return True
    if last == ";" or (last != ":" and line[0] not in "+-*/^(["):
        return False
    if len(pending) == 1 and split_integral(_bare(pending[0])):
        return line[0] in "*/"
    return last == ":" or line[0] not in "([" or last.isalnum()


def _pick(body: str, line: int, sizes: Mapping[str, int], scan: Scan, source: str) -> bool:
    """Take the integrals out of an expression or a list, and return whether there were any."""
    before = len(scan.targets)
    value = body.rpartition("=")[2].lstrip()
    is_list = value.startswith(("{", "["))
    is_rows = is_list and not re.search("[A-Za-z]", value) and not _INTEGRAL.search(value)
    pattern = _ROW if is_rows else _INTEGRAL
    rest = pattern.sub(lambda match: " " if match[0][-1] in ")]}" else match[0], value)
    families = re.compile(rf"(?<!\w)(?:{'|'.join(sizes)})(?!\w)")
    # Plain arithmetic on whole integrals needs no parser, and a long amplitude is read ten times as fast.
    is_plain = not (families.search(rest) or re.search(r"\w" if is_list else r'[{"@&]', rest))
    if is_plain or value.startswith("[") or not re.search("[{[@]", body) or _FORM_CALL.search(body):
        found: Sequence[tuple[str, int]] = _matches(pattern, body, line, sizes, source)
        is_flat = is_list and not re.search("[-+*/^]", rest)
        if found and (stray := families.search(rest) or (is_flat and re.search(r"\w", rest))):
            excerpt = quoted(rest[stray.start() : stray.start() + 30])
            raise AirError(f"{source}, line {line}: this holds {excerpt}, which is no integral")
    elif families.search(body) or re.search(r"\{\s*-?[0-9]|GLI", body):
        from air.formats.read.wolfram.integrals import integrals_in

        found = integrals_in(body, line, sizes, source, [text for text, _ in scan.passed])
    else:
        found = []
    seen: set[str] = set()
    for text, at in found:
        if text in seen or text[-1] in "([":
            continue
        seen.add(text)
        name, indices = split_integral(text) or (None, [])
        if name is None or name in sizes or "{" in text:
            scan.targets.append(Found(text, at))
        elif (len(indices) > 2 or len(indices) in sizes.values()) and name not in _COEFFICIENTS:
            scan.foreign.add(name)
    return len(scan.targets) > before


def _matches(
    pattern: re.Pattern[str], body: str, line: int, sizes: Mapping[str, int], source: str
) -> Sequence[tuple[str, int]]:
    found, position = [], 0
    for match in pattern.finditer(body):
        line, position = line + body.count("\n", position, match.start()), match.start()
        name = match.groupdict().get("name")
        if name in sizes and match[0][-1] in "([":
            excerpt = quoted(body[position : position + 60].partition("\n")[0])
            raise AirError(f"{source}, line {line}: the indices of {name} must be integers in {excerpt}")
        found.append((match[0], line))
    return found
