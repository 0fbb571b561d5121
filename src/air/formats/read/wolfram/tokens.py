"""The tokens of Mathematica's language."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from air.errors import AirError
from air.wording import quoted

_NAMED_MARKS = {
    "Rule": ("->", "\uf522"),
    "RuleDelayed": (":>", "\uf51f"),
    "Equal": ("==", "\uf431"),
    "NotEqual": ("!=", "\u2260"),
    "LessEqual": ("<=", "\u2264"),
    "GreaterEqual": (">=", "\u2265"),
    "And": ("&&", "\u2227"),
    "Or": ("||", "\u2228"),
    "Not": ("!", "\u00ac"),
    "Times": ("*", "\u00d7"),
    "InvisibleTimes": ("*", "\u2062"),
    "Divide": ("/", "\u00f7"),
    "Minus": ("-", "\u2212"),
    "Function": ("|->", "\uf4a1"),
    "LeftAssociation": ("<|", "\uf113"),
    "RightAssociation": ("|>", "\uf114"),
    "LeftDoubleBracket": ("\u301a", "\u301a"),
    "RightDoubleBracket": ("\u301b", "\u301b"),
    "CenterDot": ("\u00b7", "\u00b7"),
    "Element": ("\u2208", "\u2208"),
    "Transpose": ("\uf3c7", "\uf3c7"),
    "UndirectedEdge": ("<->", "\uf3d4"),
    "DirectedEdge": ("\uf3d5", "\uf3d5"),
}
"""For each operator with a name such as \\[Rule], the mark that the parser knows, and its character."""
_MARKS = {spelling: mark for name, (mark, sign) in _NAMED_MARKS.items() for spelling in (f"\\[{name}]", sign)}
_GREEK = {
    unicodedata.name(letter).split()[-1].title().replace("Lamda", "Lambda"): letter
    for letter in "αβγδεζηθικλμνξοπρστυφχψω"
}
# Mathematica's plain epsilon and phi are Unicode's variants.
LETTERS = (
    _GREEK
    | {f"Capital{name}": letter.upper() for name, letter in _GREEK.items()}
    | {"Epsilon": "\u03f5", "CurlyEpsilon": "\u03b5", "Phi": "\u03d5", "CurlyPhi": "\u03c6"}
    | {"CurlyTheta": "\u03d1", "Micro": "\u00b5", "ScriptL": "\u2113"}
)
"""The letters that have both a name and a character. A symbol holds the character."""
_CONSTANTS = {"\u03c0": "Pi", "\\[Infinity]": "Infinity", "\\[ImaginaryI]": "I", "\\[ExponentialE]": "E"}
_CONTEXT = re.compile(r"(?:Global|System|FIRE|AMFlow|Blade|LiteRed|Vectors|FeynCalc)`(?=[^`]*$)")

_NAMED_LETTER = (
    rf"\\\[(?:{'|'.join(LETTERS)}|Infinity|ImaginaryI|ExponentialE|HBar"
    r"|(?:Script|Gothic|DoubleStruck|Formal|Curly)[A-Za-z]+)\]|\\:[0-9a-fA-F]{4}"
)
_WORD = rf"(?:[^\W\d_]|\$|{_NAMED_LETTER})(?:[^\W_]+|\$|{_NAMED_LETTER})*"
_SYMBOL = rf"`?{_WORD}(?:`{_WORD})*"
_INTEGERS = r" ?-?[0-9]{1,18}(?:, ?-?[0-9]{1,18})*"
_OPERATORS = (
    r"=!= === //. //@ //= @@@ ... ^:= >>> |-> <-> :: := :> -> /. // /@ /; /: /= /* @@ @* ++ -- += -= *= ** "
    r"^= == != <= >= && || <> <| |> >> .. ;; ~~ !!"
)
_TOKEN = re.compile(
    r"(?:[^\S\n]|\\\[(?:InvisibleSpace|NonBreakingSpace)\])*(?:"
    r"(?P<newline>\n|\\\[IndentingNewLine\])|(?P<comment>\(\*)|(?P<typeset>\\!\\\()"
    # Lists of integrals are mostly these two, which spare the parser a token for each index.
    rf"|(?P<indices>\[{_INTEGERS}\])|(?P<row>\{{{_INTEGERS}\}})"
    rf"|(?P<name>{_SYMBOL})"
    r"|(?P<blank>_\.(?![.0-9])|_{1,3})"
    r"|(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:``?[0-9]*(?:\.[0-9]*)?)?(?:\*\^[-+]?[0-9]+)?)"
    r'|(?P<string>"[^"\\]*(?:\\.[^"\\]*)*")'
    rf"|(?P<slot>##?[0-9]{{1,4}}|##|#(?:{_WORD})?)|(?P<out>%[0-9]{{1,9}}|%+)"
    r"|(?P<mark>=[ ]*\.(?![.0-9])|//(?=\.[0-9])|/(?=\.[0-9])|<<|"
    + "|".join(map(re.escape, _OPERATORS.split()))
    + r"|\\\[[A-Za-z]+\]|\S)|(?P<end>\Z))",
    re.DOTALL,
)
_FILE_NAME = re.compile(r"[ \t]*([\w`/.\\!:$*~?-]+)")
_NESTED = {"comment": re.compile(r"(\(\*)|\*\)"), "typeset formula": re.compile(r"(\\\()|\\\)")}
"""The marks that open and close these. A notebook saves the boxes of a formula between \\!\\( and \\)."""
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", '"': '"', "\\": "\\", "<": "", ">": ""}


class Token(NamedTuple):
    kind: str
    """An operator or a bracket is its own kind. The others are the names of the groups in `_TOKEN`."""
    text: str
    line: int
    gap: str
    """What parts it from the token before: nothing, a space, or a line end."""


def tokens(text: str, source: str, line: int = 1) -> Iterator[Token]:
    """Yield the tokens without comments, and then the token `end` for ever."""
    if text.startswith("#!"):
        text = "\n" + text.partition("\n")[2]
    text, joints = _joined(text)
    position, gap, previous = 0, "\n", ""
    while True:
        match = _TOKEN.match(text, position)
        assert match and match.lastgroup
        kind, spelled = match.lastgroup, match[match.lastgroup]
        start = match.end() - len(spelled)
        gap, position = gap or (" " if start > position else ""), match.end()
        while joints and joints[-1] <= start:
            joints.pop()
            line += 1
        if previous in ("<<", ">>", ">>>") and (file := _FILE_NAME.match(text, start)):
            kind, spelled, position = "string", file[1], file.end()
        elif kind == "mark":
            kind = _MARKS.get(spelled) or spelled.replace(" ", "")
        elif kind == "name":
            spelled = spelled if spelled.isascii() and spelled.isalnum() else _symbol(spelled)
        elif kind == "newline":
            line, gap = line + (spelled == "\n"), "\n"
            continue
        elif kind == "comment":
            position = closing(text, position, source, line)
            line, gap = line + text.count("\n", start, position), gap or " "
            continue
        elif kind == "typeset":
            position = closing(text, position, source, line, "typeset formula")
        elif kind == "string":
            spelled = re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), spelled[1:-1])
        if kind == '"':
            raise AirError(f"{source}, line {line}: the string {quoted(text[start:], 30)} is never closed")
        yield Token(kind, spelled, line, gap)
        line, gap, previous = line + text.count("\n", start, position), "", kind


def _joined(text: str) -> tuple[str, list[int]]:
    """Remove each backslash that ends a line, with the line end. Return their places too, the last first."""
    pieces, joints = text.split("\\\n"), [0]
    for piece in pieces[:-1]:
        joints.append(joints[-1] + len(piece))
    return "".join(pieces), joints[:0:-1]


def closing(text: str, position: int, source: str, line: int = 0, kind: str = "comment") -> int:
    """Return where the comment or the typeset formula ends that was opened before `position`. Both nest."""
    depth = 1
    for mark in _NESTED[kind].finditer(text, position):
        depth += 1 if mark[1] else -1
        if not depth:
            return mark.end()
    line = line or text.count("\n", 0, position) + 1
    raise AirError(f"{source}, line {line}: this {kind} is never closed")


def _symbol(spelled: str) -> str:
    """Return the one spelling of a symbol, without the context of a program that AIR knows."""
    spelled = re.sub(r"\\\[(\w+)\]", lambda named: LETTERS.get(named[1], named[0]), spelled)
    spelled = re.sub(r"\\:([0-9a-cA-CefEF]\w{3})", lambda code: chr(int(code[1], 16)), spelled)
    if context := _CONTEXT.match(spelled):
        spelled = spelled[context.end() :]
    return _CONSTANTS.get(spelled, spelled)
