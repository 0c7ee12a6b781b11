"""A temporary Wine prefix in which d3d11.c runs on DXVK."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

COMPILER = "x86_64-w64-mingw32-gcc"
DXVK = Path("/usr/lib/dxvk/wine64")


@contextlib.contextmanager
def prefix(display):
    """Yields the environment in which `wine d3d11.exe` works."""
    with tempfile.TemporaryDirectory() as name:
        environment = {
            "WINEPREFIX": name, "WINEDEBUG": "-all", "DXVK_LOG_PATH": "none", "DXVK_LOG_LEVEL": "error",
            "DXVK_STATE_CACHE": "0",
            # Otherwise Wine offers downloads, writes menu entries, and waits in a debugger after a crash.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;d3d11,dxgi=n",
        }

        def run(*command):
            # Wine's background processes would keep a pipe open.
            return subprocess.run(command, env={**os.environ, **environment, "DISPLAY": display.name},
                                  timeout=200, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

        try:
            run("wineserver", "--persistent").check_returncode()
            run("wineboot", "--init").check_returncode()
            system = Path(name, "drive_c/windows/system32")
            for library in ("d3d11.dll", "dxgi.dll"):
                (system / library).unlink(missing_ok=True)
                (system / library).symlink_to(DXVK / f"{library}.so")
            source = Path(__file__).with_name("d3d11.c")
            subprocess.run([COMPILER, "-O1", "-Wall", "-Wextra", "-Werror", source,
                            "-o", system / "d3d11.exe", "-ld3d11", "-ld3dcompiler"], check=True)
            yield environment
        finally:
            run("wineserver", "--kill")
            run("wineserver", "--wait")
