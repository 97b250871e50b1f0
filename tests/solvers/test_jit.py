import os
import subprocess
import sys

import pytest

from coastpoint.solvers import kernel_cache

FILES = {
    "deep/outer.py": "from coastpoint.solvers.jit import bare_kernel\nfrom .. import scales\n"
    "from .inner import factor\n"
    "@bare_kernel\ndef f(x):\n    return x * factor() * scales.OTHER + later()\n"
    "@bare_kernel\ndef later():\n    return 0\n",
    "deep/inner.py": "from coastpoint.solvers.jit import part\nfrom ..units import UNIT\n"
    "@part\ndef factor():\n    return 3 * UNIT\n",
    "units.py": "UNIT = 1\nUNUSED = 1\n",
    "scales.py": "OTHER = 1\n",
}
SCRIPT = (
    "from kernels.deep.outer import f; from coastpoint.solvers.jit import is_cached;"
    "print(is_cached(f), f(2), sum(f.stats.cache_hits.values()))"
)


@pytest.fixture
def result(tmp_path):
    (tmp_path / "kernels" / "deep").mkdir(parents=True)

    def run(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / "kernels" / name).write_text(text.replace(old, new))
        environment = os.environ | {"COASTPOINT_CACHE": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, "-B", "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.decode().strip() or done.stderr.decode()

    return run


def test_a_kernel_is_compiled_again_when_anything_in_it_changes_and_only_then(result, tmp_path):
    assert result() == "False 6 0"
    assert result("UNUSED = 1", "UNUSED = 2") == "True 6 1"
    assert result("3 * UNIT", "5 * UNIT") == "False 10 0"
    assert result("UNIT = 1", "UNIT = 2") == "False 12 0"
    assert result("OTHER = 1", "OTHER = 7") == "False 42 0"
    assert result("return 0", "return 1") == "False 7 0"
    assert {path.suffix for path in (tmp_path / "kernels").rglob("*.*")} == {".py"}


def test_a_damaged_cache_file_is_compiled_again(result, tmp_path):
    result()
    for file in (tmp_path / "cache").iterdir():
        file.write_bytes(file.read_bytes()[:100])
    assert result() == "True 6 0"


def test_a_cache_folder_that_cannot_be_made_is_replaced(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("COASTPOINT_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(kernel_cache.tempfile, "tempdir", str(tmp_path))
    folder = kernel_cache.cache_root.__wrapped__()
    assert folder.is_dir()
    assert folder.parent == tmp_path
