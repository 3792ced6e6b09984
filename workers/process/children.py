"""Child processes that cannot outlive their parent, even if it is killed."""

import contextlib
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

# The shell becomes the command, and leaves a watcher on the parent's pipe. A line on that pipe
# dismisses the watcher; the pipe's end, with no line, means that the parent has died.
_TETHER = """
exec 3<&0 </dev/null
scratch=$1
shift
(read -r _ <&3 || { kill -9 $$; [ -z "$scratch" ] || { sleep 1; rm -rf -- "$scratch"; }; }) \
    >/dev/null 2>&1 &
exec "$@" 3<&-
"""


class Child(subprocess.Popen[bytes]):
    """A process in a session of its own, so that Ctrl-C reaches only the parent.

    Should the parent die before calling `stop`, the child is killed and `scratch` is removed.
    """

    def __init__(self, command: Sequence[str], scratch: Path | None = None, **options: Any) -> None:
        super().__init__(
            ["/bin/sh", "-c", _TETHER, "sh", str(scratch or ""), *command],
            stdin=subprocess.PIPE,
            start_new_session=True,
            **options,
        )

    def stop(self, grace: float = 30.0) -> int:
        """Ask the process to end, kill it after `grace` seconds, and return its status."""
        self.terminate()
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.wait(grace)
        finally:
            self.kill()
            self.wait()
            if self.stdin and not self.stdin.closed:
                with contextlib.suppress(BrokenPipeError), self.stdin:
                    self.stdin.write(b"\n")
        return self.returncode
