import os
import subprocess
import sys

from coastpoint.solvers import jit

KERNEL = """
from coastpoint.solvers.jit import bare_kernel
from .inner import factor
@bare_kernel
def f(x):
    return x * factor()
"""


def test_a_cached_kernel_is_compiled_again_when_what_it_calls_changes(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "outer.py").write_text(KERNEL)

    def result(factor):
        (package / "inner.py").write_text(
            f"from coastpoint.solvers.jit import part\n@part\ndef factor():\n    return {factor}\n"
        )
        script = (
            "from kernels.outer import f; from coastpoint.solvers.jit import is_cached;"
            "print(is_cached(f), f(2), sum(f.stats.cache_hits.values()))"
        )
        environment = os.environ | {"COASTPOINT_CACHE": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.strip()

    assert [result(3), result(3), result(5)] == [b"False 6 0", b"True 6 1", b"False 10 0"]
    assert sorted(path.name for path in package.iterdir()) == ["inner.py", "outer.py"]


def test_a_cache_folder_that_cannot_be_made_is_replaced(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("COASTPOINT_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(jit.tempfile, "tempdir", str(tmp_path))
    folder = jit._cache_root.__wrapped__()
    assert folder.is_dir()
    assert folder.parent == tmp_path
