"""Families as other programs write them. The program is recognized from the content of the file."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from air.errors import AirError

# The first that fits holds: a script of one program often takes its family from another.
_SIGNS = {
    "pysecdec": r"\bLoopIntegralFrom(?:Propagators|Graph)\s*\(",
    "blade": r"\bBLFamilyDefine\s*\[",
    "amflow": r"\bAMFlowInfo\s*\[",
    "fire": r"\bInternal\s*(?:\[\w+\]\s*)?:?=|\bPrepareIBP\s*\[",
    "litered": r"\bNew(?:DsBasis|Basis|DsSet)\s*\[",
    "neatibp": r"\bLoopMomenta\s*:?=",
    "feyncalc": r"\bFCTopology\s*\[",
}
_NOTEBOOK = re.compile(r"(?m)^Notebook\[\{")
_JUPYTER = re.compile(r'\s*\{\s*"(?:cells|metadata|nbformat)"\s*:')
# LiteIBP uses FIRE's names and LiteRed's calls, with momenta of its own.
_LITEIBP = re.compile(r"\bLIBPFamily\w*\s*\[")
_SUFFIXES = ".m", ".wl", ".wls", ".py", ".ipynb"
_YAML_KEY = re.compile(r"\b(?:propagators|templates|families)\W?:(?!=)")
FIRE_OUTPUT = re.compile(r"(?m)^(?:#problem\s|ExampleDimension\[)")


def program_of(text: str) -> str | None:
    """Return the module that reads `text`. FIRE's other files count too, so that they are refused by name."""
    code = re.sub(r"(?s)\(\*.*?(?:\*\)|\Z)", "", text) if "LoopIntegralFrom" not in text else text
    # A comment of YAML or Python goes, and Mathematica's slot in `#^2 &` stays.
    code = re.sub(r"(?m)^[ \t]*#.*|#(?![^&\n]{0,200}&).*", "", code)
    for program, sign in _SIGNS.items():
        if re.search(sign, code):
            return program
    return "fire" if FIRE_OUTPUT.search(text) or re.search(r"\bPropagators(?:\[\w+\])?\s*:?=", code) else None


def read_program(text: str, path: Path) -> tuple[dict[str, Any], str] | None:
    """Return the keys of topology.yaml with their `notices`, and their place; None if it is no program's."""
    notices = []
    if _NOTEBOOK.search(text, 0, 4000):
        from air.formats.read.wolfram.notebook import script_of

        text = script_of(text, str(path))
        notices.append(f"{path}: the input cells are read in order, up to a Quit if there is one")
    elif _JUPYTER.match(text):
        from air.formats.read.programs.jupyter import code_of

        text = code_of(text, str(path))
        notices.append(f"{path}: the code cells are read as one script")
    if program := program_of(text):
        try:
            document: dict[str, Any] = import_module(f"{__name__}.{program}").read(text, path)
        except AirError:
            if not (found := _LITEIBP.search(text)):
                raise
            line = text.count("\n", 0, found.start()) + 1
            raise AirError(
                f"{path}, line {line}: a family of LiteIBP is not read; write it as a topology.yaml"
            ) from None
        document["notices"] = [*notices, *document["notices"]]
        return document, document.pop("where", str(path))
    if notices or text.lstrip().startswith("(*") or (path.suffix in _SUFFIXES and not _YAML_KEY.search(text)):
        raise AirError(
            f"{path} defines no family: AIR looks for FIRE's Propagators, AMFlowInfo, BLFamilyDefine, "
            "FCTopology, NewDsBasis, NeatIBP's LoopMomenta, and pySecDec's LoopIntegralFrom..."
        )
    return None
