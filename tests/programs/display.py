"""A virtual X display that keeps the last picture of a window after the window has gone."""

import contextlib
import ctypes
import os
import struct
import subprocess
from pathlib import Path

WIDTH, HEIGHT = 800, 600


class Display:
    def __init__(self, directory, options=()):
        self.framebuffer = Path(directory, "Xvfb_screen0")
        self.server = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-fbdir", directory,
             "-nocursor", "-noreset", "-nolisten", "tcp", *options],
            stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        assert self.server.stdout
        number = self.server.stdout.readline().strip()
        assert number, "Xvfb did not start"
        self.name = f":{number}"

    def close(self):
        self.server.terminate()
        self.server.communicate()

    @contextlib.contextmanager
    def backdrop(self):
        """Covers the screen in black, with a window that is never repainted when another one closes."""
        x11 = ctypes.CDLL("libX11.so.6")
        x11.XOpenDisplay.restype = ctypes.c_void_p
        x11.XDefaultRootWindow.restype = x11.XCreateSimpleWindow.restype = ctypes.c_ulong
        connection = ctypes.c_void_p(x11.XOpenDisplay(os.fsencode(self.name)))
        assert connection, f"cannot open display {self.name}"
        root, black, none = (ctypes.c_ulong(value) for value in (x11.XDefaultRootWindow(connection), 0, 0))
        window = ctypes.c_ulong(
            x11.XCreateSimpleWindow(connection, root, 0, 0, WIDTH, HEIGHT, 0, black, black))
        x11.XMapWindow(connection, window)
        x11.XSetWindowBackgroundPixmap(connection, window, none)
        x11.XSync(connection, 0)
        try:
            yield
        finally:
            x11.XCloseDisplay(connection)

    def pixels(self):
        """The screen as 32-bit pixels, which end the XWD file that the server maps."""
        data = self.framebuffer.read_bytes()
        bytes_per_line, = struct.unpack_from(">I", data, 48)
        return data[-bytes_per_line * HEIGHT:]
