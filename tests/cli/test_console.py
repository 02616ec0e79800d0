import contextlib
import io
import os
import signal
import subprocess
import sys

import pytest

from spdm_core.cli.main import main
from tests.support.files import write


def test_any_text_prints_under_a_code_page(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    path = write(tmp_path / "e.csv", "from,to,length,улица\na,b,500,x\n")
    with pytest.raises(SystemExit) as ended:
        main(["network", str(path), "--column", "name=улица"])
    assert ended.value.code == 0
    assert rb"name = \u0443" in console.buffer.getvalue()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
def test_a_terminal_is_told_of_compiling_and_ctrl_c_ends_it_quietly(tmp_path):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", "from spdm_core.cli.main import main; main()", "compile"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "SPDM_CORES": "1"},
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        os.close(terminal)
        shown = b""
        while b"Compiling" not in shown:
            shown += os.read(screen, 4096)
        command.send_signal(signal.SIGINT)
    assert command.returncode == 130
    with contextlib.suppress(OSError):
        shown += os.read(screen, 65536)
    os.close(screen)
    assert b"Traceback" not in shown
