"""The examples in the README and the docs run, page by page, in a folder that has only the bundled examples.

In a `sh` block, each command that begins with `coastpoint` is run; one that should fail ends with `# exits N`.
Each `python` block is run. A block after `<!-- file: NAME -->` is saved under that name, and one after
`<!-- not run: why -->` is left out.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (file|not run): ([^\n]*?) -->\s*)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(text):
    """(kind, source) in order. The kind is "sh", "python" or the path of a file to write."""
    for remark, name, language, body in BLOCK.findall(text):
        if remark == "file":
            yield Path(name), body
        elif not remark and language == "python":
            yield "python", body
        elif not remark and language in ("sh", "bash", "shell", "console"):
            lines = (re.sub(r"^(\$ )?(\.venv/bin/)?", "", line) for line in body.replace("\\\n", " ").splitlines())
            yield from (("sh", line) for line in lines if line.startswith("coastpoint "))


def run_examples(text):
    names = {"__name__": "__main__"}
    for kind, source in examples(text):
        if kind == "sh":
            alias = f'set -o pipefail; coastpoint() {{ {shlex.quote(sys.executable)} -m coastpoint.planner "$@"; }}'
            done = subprocess.run(["bash", "-c", f"{alias}\n{source}"], capture_output=True, text=True, timeout=600)
            expected = re.search(r"# exits (\d+)", source)
            assert done.returncode == (int(expected[1]) if expected else 0), f"{source}\n{done.stderr}"
        elif kind == "python" and source.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(source, names, "example", None, None)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0, source
        elif kind == "python":
            exec(compile(source, "example", "exec"), names)
        else:
            kind.parent.mkdir(parents=True, exist_ok=True)
            kind.write_text(source, "utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "planner" / "examples", tmp_path / "planner" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p.read_text("utf-8")))], ids=lambda page: page.name)
def test_the_examples_run(page):
    run_examples(page.read_text("utf-8"))


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("block", ["sh\ncoastpoint plan --no-such-flag", "python\nassert 0", "python\n>>> 1\n2"])
def test_a_broken_example_fails(block):
    run_examples(f"<!-- not run: broken -->\n```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_examples(f"```{block}\n```\n")


def test_links_between_pages_lead_somewhere():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)", BLOCK.sub("", page.read_text("utf-8")))
    ]
    assert links
    dead = [f"{page.name}: {target}" for page, target in links if not (page.parent / target).exists()]
    assert not dead, "\n".join(dead)
