"""NeatIBP's kinematics.txt, with the cuts of the config.txt beside it."""

from pathlib import Path
from typing import Any

from air import limits
from air.errors import AirError
from air.formats.read.programs.definition import Definition, document_of, rules_in
from air.formats.read.text import read_text
from air.formats.read.wolfram.expression import String
from air.formats.read.wolfram.session import Session
from air.wording import listed

FAMILY = "G"
"""As NeatIBP calls its integrals."""

_NEEDED = "LoopMomenta", "ExternalMomenta", "Propagators"
_DEFAULT_FILE = "kinematics.txt"


def read(text: str, path: Path) -> dict[str, Any]:
    """Read the family. NeatIBP only probes at GenericPoint and GenericD, so the symbols stay."""
    session = Session(path)
    session.follow(text)
    session.require(_NEEDED, "NeatIBP")
    loops, externals, propagators = map(session.read_list, _NEEDED)
    family = Definition(FAMILY, session.place("Propagators"), loops, externals, propagators)
    if session.is_set("Kinematics"):
        family.take_rules(rules_in(session.read("Kinematics"), "Kinematics", session.place("Kinematics")))
    _take_settings(family, _settings_for(path) or session)
    return document_of([family])


def _settings_for(path: Path) -> Session | None:
    """Follow the config.txt beside a file of kinematics, unless it is meant for another file."""
    config = path.with_name("config.txt")
    if config == path or not config.is_file():
        return None
    text = read_text(config, limits.TOPOLOGY_BYTES)
    if path.name != _DEFAULT_FILE and path.name not in text:
        return None
    session = Session(config)
    session.values["workingPath"] = String(f"{path.absolute().parent}/")
    session.values["kinematicsFile"] = String(_DEFAULT_FILE)
    session.follow(text)
    named = session.values.get("kinematicsFile")
    is_meant = Path(named.text).name == path.name if isinstance(named, String) else path.name in text
    return session if is_meant else None


def _take_settings(family: Definition, session: Session) -> None:
    # Spanning cuts are a way to the uncut identities, and no property of the family.
    has_cuts = session.is_set("CutIndices") and session.read("CutIndices") != String("spanning cuts")
    if has_cuts and (cuts := session.read_list("CutIndices")):
        family.cuts = [line for line in cuts if isinstance(line, int)]
        if len(family.cuts) < len(cuts):
            raise AirError(f"{session.place('CutIndices')}: CutIndices must list numbers of lines")
        family.notices.append(f"{session.place('CutIndices')}: the lines {listed(cuts)} are cut")
    if session.read("NeedSymmetry") == "False":
        family.symmetries = False
        family.notices.append(f"{session.place('NeedSymmetry')}: symmetries are not used")
