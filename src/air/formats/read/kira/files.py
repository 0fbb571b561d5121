"""Which files make up a project of Kira or Reduze."""

import re
from contextlib import suppress
from pathlib import Path

from air import limits
from air.errors import AirError
from air.formats.read.text import read_text
from air.wording import listed

FAMILIES, KINEMATICS = "integralfamilies.yaml", "kinematics.yaml"


def is_kira(path: Path) -> bool:
    """Return whether `path` is a project's folder, its config folder, a file in that, or a job file."""
    if path.is_dir():
        return _config(path) is not None
    return _holds(path, "jobs|integralfamilies") or (path.name == KINEMATICS and bool(_config(path.parent)))


def _config(folder: Path) -> Path | None:
    return next((place for place in (folder / "config", folder) if (place / FAMILIES).is_file()), None)


def _holds(path: Path, keys: str) -> bool:
    with suppress(AirError):
        text = read_text(path, limits.TOPOLOGY_BYTES) if path.is_file() else ""
        return bool(re.search(rf"""(?m)(?:^[ \t]*|\A\{{)["']?(?:{keys})["']?[ \t]*:""", text))
    return False


def project_files(path: Path, notices: list[str]) -> tuple[Path, Path, Path | None]:
    """Return the config folder, the file of families, and the job file."""
    if _holds(path, "jobs"):
        # Kira itself looks in the working directory, wherever the job file is.
        config = _config(path.parent) or _config(Path())
        if config is None:
            raise AirError(f"{path} is a job file of Kira or Reduze, but config/{FAMILIES} is not beside it")
        return config, config / FAMILIES, path
    config = (_config(path) or path) if path.is_dir() else path.parent
    families = path if _holds(path, "integralfamilies") else config / FAMILIES
    folder = project_folder(config)
    files = sorted(file for file in folder.glob("*.y*ml") if _holds(file, "jobs"))
    reducing = [file for file in files if _holds(file, r"-\s*(?:reduce_sectors|reduce_user_defined_system)")]
    usual = [file for file in reducing if file.stem in ("jobs", "job")]
    chosen = usual or reducing or files
    if len(chosen) > 1:
        raise AirError(f"{folder} has several job files: name one of {listed(chosen)} in its place")
    if not chosen:
        notices.append(f"{folder} has no job file: the targets have no dots and no numerators; see --targets")
    elif len(files) > 1:
        notices.append(f"the job is {chosen[0]}, and not {listed(f.name for f in files if f not in chosen)}")
    return config, families, next(iter(chosen), None)


def project_folder(config: Path) -> Path:
    """Return the folder from which a job names its files."""
    if config.name == "config":
        return config.parent
    return config / ".." if config.resolve().name == "config" else config
