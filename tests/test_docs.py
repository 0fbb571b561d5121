"""Every command in the README and the docs works as it is printed.

Each page runs in one shell, in a folder that holds a copy of examples/ and benchmarks/.

| on the page                                  | here                                                   |
| -------------------------------------------- | ------------------------------------------------------ |
| a line of an `sh` block                      | must succeed                                           |
| ... that ends in `# fails`                   | must exit with 1                                       |
| ... that ends in `# needs ...`               | skipped: it needs a cluster, minutes, another program  |
| ... that installs the package or tests it    | skipped: .ci/run does that                             |
| `python` blocks                              | one script, run where the last of them stands          |
| a block whose first line is `# file: NAME`   | written to NAME                                        |
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
SET_UP = re.compile(r"^python3 -m venv .* && (?=air )", re.MULTILINE)
SKIPPED = re.compile(r"^\s*(pip |git clone |pytest\b|\.ci/run|python3? -m (venv|pip|pytest)\b)|# needs .*$")


def shell_lines(block: str) -> Iterator[str]:
    for line in SET_UP.sub("", block.replace("\\\n", "")).splitlines():
        if line.endswith("# fails"):
            yield f"code=0; {{ {line}\n}} || code=$?; test $code = 1"
        elif not SKIPPED.search(line):
            yield line


def script_of(page: str) -> str:
    blocks = [(kind, re.sub(f"(?m)^{indent}", "", body)) for indent, kind, body in BLOCK.findall(page)]
    lines, python = [], []
    python_blocks = sum(kind == "python" and not body.startswith("# file: ") for kind, body in blocks)
    for kind, body in blocks:
        if file := re.match(r"# file: (\S+)\n", body):
            name, text = shlex.quote(file[1]), shlex.quote(body[file.end() :])
            lines.append(f'mkdir -p "$(dirname {name})"; printf %s {text} > {name}')
        elif kind == "sh":
            lines += shell_lines(body)
        elif kind == "python":
            python.append(body)
            if len(python) == python_blocks:
                lines.append(f"python -c {shlex.quote(''.join(python))}")
    return "\n".join(lines)


def run_page(page: str, folder: Path) -> subprocess.CompletedProcess[str]:
    path = os.pathsep.join(
        [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    return subprocess.run(
        ["bash", "-exc", script_of(page)],
        cwd=folder,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.parametrize("page", [p for p in PAGES if script_of(p.read_text())], ids=lambda page: page.name)
def test_every_command_on_the_page_works(page: Path, tmp_path: Path) -> None:
    leftovers = shutil.ignore_patterns("__pycache__", "RESULTS", "air.*")
    for folder in ("examples", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=leftovers)
    run = run_page(page.read_text(), tmp_path)
    assert run.returncode == 0, run.stderr[-3000:]


@pytest.mark.parametrize(
    ("lines", "works"),
    [
        ("false\ntrue", False),
        ("false  # fails", True),
        ("true  # fails", False),
        ("false  # needs a day", True),
    ],
)
def test_a_page_fails_with_any_of_its_commands(lines: str, works: bool, tmp_path: Path) -> None:
    assert (run_page(f"```sh\n{lines}\n```\n", tmp_path).returncode == 0) == works


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_on_the_page_leads_to_a_file(page: Path) -> None:
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []
