"""The real programs: how each is run, what of its output must not change, and what the layer should pool."""

import contextlib
import dataclasses
import hashlib
import re
from collections.abc import Callable
from pathlib import Path

import wine
from display import Display


@dataclasses.dataclass
class Outcome:
    status: int
    output: str  # standard output and standard error
    file: Path  # where the command's {out} points
    pixels: bytes  # the last picture on the screen


@dataclasses.dataclass
class Limited:
    """A run under a limit that is smaller than the load, on a simulated GPU. The result must not change."""

    gpu: str
    limits: str
    most_mib: int  # that a limited heap may hold
    overflows: bool
    spills: bool = False
    takes_over: bool = False


@dataclasses.dataclass
class Program:
    command: list[str]
    result: Callable[[Outcome], object]  # asserts that real work was done, and returns what is compared
    min_pooled: int
    min_untouched: int = 0
    max_driver_allocations: int | None = None
    can_be_taken_over: bool = False  # its allocator follows prefersDedicatedAllocation
    attempts: int = 1  # more only if its result varies without the layer too
    occasional_messages: tuple[str, ...] = ()  # of validation, which timing brings out without the layer too
    environment: dict[str, str] = dataclasses.field(default_factory=dict)
    debian: tuple[str, ...] = ("12", "13")  # the releases whose packages can run it on lavapipe
    needs: tuple[str, ...] = ()  # further programs, or absolute paths of files
    # Yields more of the environment, for all its runs.
    setting: Callable[[Display], contextlib.AbstractContextManager[dict[str, str]]] = (
        lambda _: contextlib.nullcontext({}))
    display_options: tuple[str, ...] = ()
    limited: tuple[Limited, ...] = ()


def screen(outcome):
    assert outcome.status == 0
    colours = set(memoryview(outcome.pixels).cast("I"))
    assert len(colours) > 100, f"the screen shows only {len(colours)} colours"
    return hashlib.sha256(outcome.pixels).hexdigest()


def checksums(frames):
    def result(outcome):
        assert outcome.status == 0
        found = re.findall(r" ([0-9a-f]{32,40})$", outcome.output, re.MULTILINE)
        assert len(set(found)) == frames, f"expected {frames} different frames, got {found}"
        return found
    return result


def glmark2_verdicts(outcome):
    assert outcome.status == 0 and "zink" in outcome.output
    verdicts = re.findall(r"^(\[.*) Validation: (\w+)$", outcome.output, re.MULTILINE)
    assert sum(verdict == "Success" for _, verdict in verdicts) >= 20
    return verdicts


def sdl_verdicts(outcome):
    # One of these tests fails without the layer too, so the status is compared and not required to be 0.
    plain = re.sub(r"\x1b\[[0-9;]*m", "", outcome.output)
    verdicts = re.findall(r">>> Test '(\w+)': (\w+)", plain)
    assert sum(verdict == "Passed" for _, verdict in verdicts) >= 12
    return outcome.status, verdicts


def picture_file(outcome):
    assert outcome.status == 0
    picture = outcome.file.read_bytes()
    assert len(picture) > 2000, "the picture compresses as if it were blank"
    return hashlib.sha256(picture).hexdigest()


def tiles_verdict(outcome):
    assert outcome.status == 0 and "wrong pixels: 0" in outcome.output.splitlines()
    return "every pixel is right"


def ffmpeg(filters):
    # With or without the layer, FFmpeg's first frame can show pixels of a later one if drawing overlaps an
    # upload. `reverse` waits for the last frame, and a source inside the graph keeps the frames' buffers.
    source = "testsrc2=size=320x240:rate=25:duration=0.2,format=yuv420p,reverse"
    return ["ffmpeg", "-nostdin", "-v", "error", "-init_hw_device", "vulkan=gpu", "-filter_hw_device", "gpu",
            "-filter_complex", f"{source},hwupload,{filters},hwdownload,format=yuv420p",
            "-f", "framemd5", "-"]


GSTREAMER_PIPELINE = (
    "videotestsrc num-buffers=5 pattern=ball ! video/x-raw,format=RGBA,width=160,height=120 ! vulkanupload"
    " ! vulkancolorconvert ! video/x-raw(memory:VulkanImage),format=BGRA ! vulkandownload ! checksumsink")

# The last scene is a still picture, so its pixels do not depend on timing. It comes twice, because on a busy
# machine a scene has one frame, and the program's last frame may not reach the screen.
VKMARK_SCENES = ("vertex", "texture", "shading", "desktop", "cube", "effect2d", "effect2d")

# The load has 48 MiB of textures and 12 of buffers. The discrete GPU's images accept no host memory, so
# there it fits only because DXVK turns to the second device-local heap when an allocation fails.
DXVK_LIMITED = (
    Limited("discrete", "device_local=44MiB", 44, overflows=False),
    Limited("discrete", "device_local=44MiB", 44, overflows=True),
    Limited("rdna3", "vram=32MiB", 32, overflows=False),
    Limited("rdna3", "vram=32MiB", 32, overflows=True, spills=True),
    Limited("rdna3", "vram=32MiB", 32, overflows=True, spills=True, takes_over=True),
)

# Everything that uses Vulkan is in the one process, which exits in the ordinary way and so leaves statistics.
CHROMIUM = ["chromium", "--headless", "--no-sandbox", "--user-data-dir=profile", "--in-process-gpu",
            "--use-gl=angle", "--use-angle=vulkan", "--ignore-gpu-blocklist", "--window-size=256,400",
            "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--screenshot={out}",
            Path(__file__).with_name("scene.html").resolve().as_uri()]

PROGRAMS = {
    # It disconnects without waiting for the X server, which then sometimes drops the last frame.
    "vkcube": Program(["vkcube", "--c", "20"], screen, min_pooled=5, max_driver_allocations=2, attempts=12),
    "ffmpeg": Program(ffmpeg("hflip_vulkan,scale_vulkan=w=160:h=120"), checksums(5), min_pooled=0,
                      min_untouched=1),
    "gstreamer": Program(["gst-launch-1.0", "-q", *GSTREAMER_PIPELINE.split()], checksums(5), min_pooled=3,
                         debian=("12",)),
    "glmark2": Program(["glmark2", "--validate"], glmark2_verdicts, min_pooled=20, debian=("12",),
                       can_be_taken_over=True,
                       environment={"LIBGL_ALWAYS_SOFTWARE": "1", "MESA_LOADER_DRIVER_OVERRIDE": "zink",
                                    "GALLIUM_DRIVER": "zink"}),
    "sdl3": Program(["/usr/libexec/installed-tests/SDL3/testautomation", "--filter", "Render", "--renderer",
                     "vulkan", "--seed", "VMA"], sdl_verdicts, min_pooled=3600, max_driver_allocations=36,
                    environment={"SDL_AUDIO_DRIVER": "dummy"}, debian=("13",)),
    "vkmark": Program(["vkmark", "--winsys", "xcb", "--size", "320x240",
                       *(f"--benchmark={scene}:duration=0.1" for scene in VKMARK_SCENES)],
                      screen, min_pooled=30, debian=("13",),
                      occasional_messages=("VUID-vkAcquireNextImageKHR-semaphore-01779",)),
    "gtk4": Program(["gtk4-rendernode-tool", "render", "--renderer=vulkan",
                     str(Path(__file__).with_name("scene.node")), "{out}"], picture_file, min_pooled=1,
                    environment={"GSK_RENDERER": "vulkan", "GTK_A11Y": "none"}, debian=("13",)),
    "libplacebo": Program(ffmpeg("libplacebo=w=160:h=120"), checksums(5), min_pooled=1, debian=("13",),
                          can_be_taken_over=True),
    "chromium": Program(CHROMIUM, picture_file, min_pooled=2, debian=("12",)),
    # Qt warns of objects that its own render thread makes, so the scene is drawn on the main one.
    "qt": Program(["qml6", str(Path(__file__).with_name("scene.qml")), "--", "{out}"], picture_file,
                  min_pooled=2, environment={"QSG_RHI_BACKEND": "vulkan", "QSG_RENDER_LOOP": "basic",
                                             "QT_QPA_PLATFORM": "xcb"},
                  occasional_messages=("VUID-vkAcquireNextImageKHR-semaphore-01779",), debian=("13",),
                  can_be_taken_over=True),
    # Xvfb's RandR gives a refresh rate of 0, which DXVK divides by.
    "dxvk": Program(["wine", "d3d11.exe", "48"], tiles_verdict, min_pooled=2, debian=("13",),
                    needs=(wine.COMPILER, str(wine.DXVK)), setting=wine.prefix,
                    display_options=("-extension", "RANDR"), limited=DXVK_LIMITED, can_be_taken_over=True),
}
