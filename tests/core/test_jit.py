import os
import shutil
import subprocess
import sys
from pathlib import Path

import lswlib.core.jit

CALLER = """
from lswlib.core.jit import kernel
from lswlib.core.numbers import ANSWER

print(kernel(lambda: ANSWER)())
"""


def test_a_cached_kernel_follows_a_change_in_a_file_that_it_imports(tmp_path):
    core = tmp_path / "lswlib" / "core"
    core.mkdir(parents=True)
    (core.parent / "__init__.py").touch()
    shutil.copy(Path(lswlib.core.jit.__file__), core)
    (core / "caller.py").write_text(CALLER)

    def run(answer):
        (core / "numbers.py").write_text(f"ANSWER = {answer}\n")
        command = [sys.executable, "-B", "-m", "lswlib.core.caller"]
        environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run(1).endswith("\n1\n")
    assert "data loaded" in run(1)
    assert run(2).endswith("\n2\n")
