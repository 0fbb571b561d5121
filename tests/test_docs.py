"""All that the README, the manual, the notebook and the public docstrings show is run, and compared.

Each page runs from top to bottom, in a folder that holds a copy of examples/ and benchmarks/.

| on the page                                | here                                                      |
| ------------------------------------------ | --------------------------------------------------------- |
| a line of an `sh` block                    | must succeed; no line inherits another's variables        |
| ... that ends in `# fails`                 | must exit with 1                                          |
| ... that ends in `# needs ...`             | skipped: it needs a cluster, minutes, another program     |
| ... that installs the package or tests it  | skipped: .ci/run does that                                |
| a `python` block                           | must succeed, with the names of those above it            |
| a block whose first line is `# file: NAME` | written to NAME                                           |
| a `diagram`, or `yaml` that follows prose  | not run                                                   |
| any other block                            | must be the output of the last `sh` or `python` block     |
| an image with the name of a file just made | must be that file                                         |

Output is what a terminal shows, or else stdout alone. In it, `...` stands for any text within a line, such as
a time, and a line of just `...` for any lines.
"""

import ast
import doctest
import inspect
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

import air
from air.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)(`{3,}|~{3,}) *(\w*)[^\n]*\n(.*?)^\1\2$", re.MULTILINE | re.DOTALL)
SET_UP = re.compile(r"^python3 -m venv .* && (?=air )", re.MULTILINE)
SKIPPED = re.compile(
    r"^\s*(pip |git clone |pytest\b|mkdocs |\.ci/run|python3? -m (venv|pip|pytest)\b)|# needs "
)
PLAIN_CALL = re.compile(r"air( +([\w.,:=/^+-]|'[^']*')+)* *(#.*)?")
PROGRESS = re.compile(r"^\[[\d.]+ (s|min)\] .*\n", re.MULTILINE)


class Output(NamedTuple):
    terminal: str
    stdout: str


@pytest.fixture
def folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """The current directory, with what a reader has in a clone."""
    leftovers = shutil.ignore_patterns("__pycache__", "RESULTS", "air.*")
    for name in ("examples", "benchmarks"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=leftovers)
    monkeypatch.chdir(tmp_path)
    for commands in (Path(sys.executable).parent, sysconfig.get_path("scripts")):
        monkeypatch.setenv("PATH", str(commands), prepend=os.pathsep)
    return tmp_path


def run_line(line: str) -> tuple[int, Output]:
    """Run a line of shell. A plain call of `air` runs in this process, which saves its start-up."""
    if PLAIN_CALL.fullmatch(line):
        result = CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)
        return result.exit_code, Output(result.output, result.stdout)
    run = subprocess.run(["bash", "-ec", line], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    return run.returncode, Output(run.stderr + run.stdout, run.stdout)


def run_shell(block: str) -> Output:
    outputs = []
    for line in SET_UP.sub("", block.replace("\\\n", "")).splitlines():
        if line.strip() and not SKIPPED.search(line):
            code, output = run_line(line)
            assert code == line.endswith("# fails"), f"{line}\nexited with {code}:\n{output.terminal}"
            outputs.append(output)
    return Output("".join(one.terminal for one in outputs), "".join(one.stdout for one in outputs))


def run_python(block: str, names: dict[str, object], is_cell: bool = False) -> Output:
    """Run a block. A notebook's cell also prints the value of its last line."""
    body = ast.parse(block).body
    last = [body.pop()] if is_cell else []
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        exec(compile(ast.Module(body, []), "<block>", "exec"), names)
        if last:
            exec(compile(ast.Interactive(last), "<block>", "single"), names)
    return Output(stderr.getvalue() + stdout.getvalue(), stdout.getvalue())


def require_shown(shown: str, output: Output) -> None:
    def trimmed(text: str) -> str:
        return re.sub(r"(?m) +$", "", PROGRESS.sub("", text)).strip("\n") + "\n"

    pattern = "".join(
        r"(.*\n)*" if line == "...\n" else ".*".join(map(re.escape, line.split("...")))
        for line in trimmed(shown).splitlines(keepends=True)
    )
    assert any(re.fullmatch(pattern, trimmed(real)) for real in output), (
        f"The page shows\n{shown}\nbut the output is\n{output.terminal}"
    )


def run_page(page: str) -> None:
    names: dict[str, object] = {}
    output, end = None, 0
    for block in BLOCK.finditer(page):
        kind, body = block[3], re.sub(f"(?m)^{block[1]}", "", block[4])
        follows_prose, end = bool(page[end : block.start()].strip()), block.end()
        if file := re.match(r"# file: (\S+)\n", body):
            Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(file[1]).write_text(body[file.end() :])
        elif kind == "sh":
            output = run_shell(body)
        elif kind == "python":
            output = run_python(body, names)
        elif kind != "diagram" and not (kind == "yaml" and follows_prose):
            assert output, f"No command stands above this output:\n{body}"
            require_shown(body, output)
            output = None


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name)
def test_the_page_works_and_shows_its_real_output(page: Path, folder: Path) -> None:
    run_page(page.read_text())
    for image in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", page.read_text()):
        if (made := folder / Path(image).name).exists():
            assert made.read_text() == (page.parent / image).read_text(), f"{image} is out of date"


@pytest.mark.parametrize(
    ("blocks", "works"),
    [
        (["sh\nfalse\ntrue"], False),
        (["sh\nfalse  # fails"], True),
        (["sh\ntrue  # fails"], False),
        (["sh\nair show 1"], False),
        (["sh\nfalse  # needs a day"], True),
        (["sh\necho 1 in 2 s", "text\n1 in ... s"], True),
        (["sh\necho 1 in 2 s", "text\n2 in ... s"], False),
        (["sh\necho 1\necho 2", "text\n1"], False),
        (["sh\nseq 3", "text\n1...3"], False),
        (["sh\nseq 3", "text\n...\n3"], True),
        (["sh\necho 1  # needs a day", "text\n1"], False),
        (["sh\necho 1", "\n2"], False),
        (["sh\necho 1", "yaml\n2"], False),
        (["json\n{}"], False),
        (["python\nx = 1", "python\nprint(x)", "text\n1"], True),
        (["python\nprint(1)", "text\n2"], False),
    ],
)
def test_a_page_fails_with_any_command_or_output(blocks, works, tmp_path, monkeypatch) -> None:
    monkeypatch.chdir(tmp_path)
    page = "".join(f"```{block}\n```\n\n" for block in blocks)
    if works:
        run_page(page)
    else:
        with pytest.raises(AssertionError):
            run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_is_fenced_and_every_link_leads_to_a_file(page: Path) -> None:
    prose = BLOCK.sub("", page.read_text())
    assert not re.search(r"```|~~~|<pre|\n\n {4}|(?m:^>>>)", prose)
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("name", ["how-it-works.md", "trust.md"])
def test_the_source_that_a_page_names_is_there(name: str) -> None:
    paths = re.findall(r"`([a-z_]+/(?:[a-z_/]+/)?(?:\w+\.py)?)`", (ROOT / "docs" / name).read_text())
    assert paths and [path for path in paths if not (ROOT / "src" / "air" / path).exists()] == []


def public_examples() -> Iterator[doctest.DocTest]:
    """Yield the examples in the docstring of each public module, function, class and method."""
    for module in (air, air.paper):
        yield from doctest.DocTestFinder(recurse=False).find(module)
        for name in getattr(module, "__all__", ()):
            if not inspect.ismodule(member := getattr(module, name)):
                yield from doctest.DocTestFinder().find(member, f"{module.__name__}.{name}")


@pytest.mark.parametrize("test", [t for t in public_examples() if t.examples], ids=lambda test: test.name)
def test_the_example_in_the_docstring_shows_its_real_output(test: doctest.DocTest, folder: Path) -> None:
    test.globs, report = {"air": air}, []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("notebook", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.name)
def test_the_notebook_works_and_shows_its_real_output(notebook: Path, folder: Path) -> None:
    names: dict[str, object] = {}
    os.chdir("examples")
    for cell in json.loads(notebook.read_text())["cells"]:
        if cell["cell_type"] == "code":
            shown = [
                "".join(one.get("text") or [*one["data"]["text/plain"], "\n"]) for one in cell["outputs"]
            ]
            require_shown("".join(shown), run_python("".join(cell["source"]), names, is_cell=True))
