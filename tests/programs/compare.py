"""Runs one real program without the layer, then with it in several ways, and compares.

Usage: compare.py NAME [--thread-sanitizer]
With VMA_TEST_TAKE_OVER set, it instead compares and measures the program with take_over off and on.
"""

import collections
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from display import Display
from pages import CHECKS, page_write
from programs import PROGRAMS, Outcome

OURS = "VK_LAYER_VMA_suballocator"
IMPLICIT = "VK_LAYER_VMA_enable"
VALIDATION = "VK_LAYER_KHRONOS_validation"
TEST_GPU = "VK_LAYER_VMA_test_gpu"

# Each has its layers, from the program down, and its settings.
VARIANTS = {
    "enabled by VMA_LAYER_ENABLE": ([], {"VMA_LAYER_ENABLE": "1"}),
    "validation above": ([VALIDATION, OURS], {}),
    "validation below": ([OURS, VALIDATION], {}),
    "auto_defragment, validation below": ([OURS, VALIDATION], {"VMA_LAYER_AUTO_DEFRAGMENT": "1"}),
}
TAKE_OVER_VARIANTS = {
    "take_over, validation above": ([VALIDATION, OURS], {"VMA_LAYER_TAKE_OVER": "1"}),
    "take_over, validation below": ([OURS, VALIDATION], {"VMA_LAYER_TAKE_OVER": "1"}),
}

# Named outright, logging stays on when a program installs a messenger of its own.
VALIDATION_SETTINGS = """\
khronos_validation.debug_action = VK_DBG_LAYER_ACTION_LOG_MSG
khronos_validation.log_filename = /dev/stderr
khronos_validation.duplicate_message_limit = 0
khronos_validation.report_flags = error,warn
"""


def skip(reason):
    line = f"SKIPPED {os.environ['VMA_TEST_NAME']}: {reason}"
    print(line)
    with open(os.environ["VMA_TEST_SKIP_LOG"], "a") as log:
        print(line, file=log)
    sys.exit(77)


def totals_read(directory):
    """Sums the statistics files of a program and its children. Empty if the layer wrote none."""
    totals: collections.Counter[str] = collections.Counter()
    for path in directory.glob("stats-*.json"):
        layer = json.loads(path.read_text())["General"]["VmaLayer"]
        process = layer["Process"]
        totals.update({key: value for key, value in process.items() if isinstance(value, int)})
        totals["Untouched"] += sum(process["Untouched"].values())
        limited = [heap["PeakHeldBytes"] for heap in layer["Device"]["Heaps"] if "LimitBytes" in heap]
        totals["PeakUnderLimit"] = max([totals["PeakUnderLimit"], *limited])
    return totals


def messages_read(output):
    """Validation messages by rule and kinds of object, so that a program's own leaks hide fewer of ours."""
    messages = re.findall(r"Validation (?:Error|Warning): \[ (\S+) \](.*)", output)
    return {" ".join([rule, *re.findall(r"VK_OBJECT_TYPE_\w+", text)]): text for rule, text in messages}


def chain_check(loader_log, layers):
    """The loader's own account of the chain must show the order that was asked for."""
    chains = re.findall(r"vkCreateDevice layer callstack(.*?)<Device>", loader_log, re.DOTALL)
    assert chains, "no Vulkan device was created"
    for chain in chains:
        assert re.findall(f"{OURS}|{IMPLICIT}|{VALIDATION}|{TEST_GPU}", chain) == layers, chain


def program_run(program, display, layers, settings):
    """Returns the program's result, its validation messages, and the layer's totals."""
    with tempfile.TemporaryDirectory() as name, display.backdrop():
        directory = Path(name)
        (directory / "vk_layer_settings.txt").write_text(VALIDATION_SETTINGS)
        environment = {
            **os.environ, **program.environment, **settings,
            "DISPLAY": display.name,
            "XDG_RUNTIME_DIR": name,
            "VK_INSTANCE_LAYERS": ":".join(layers),
            "VK_LOADER_DEBUG": "layer",
            "VMA_LAYER_STATS_FILE": f"{name}/stats-%p.json",
        }
        environment.pop("WAYLAND_DISPLAY", None)
        if layers[:1] == [VALIDATION]:
            # Loader 1.3.239 orders these layers as it finds them, and ours is in the first directory.
            environment["XDG_DATA_DIRS"] = ":".join(reversed(environment["XDG_DATA_DIRS"].split(":")))
        command = [word.replace("{out}", f"{name}/out.png") for word in program.command]
        done = subprocess.run(command, env=environment, cwd=name, capture_output=True, text=True,
                              errors="replace", timeout=200)
        outcome = Outcome(done.returncode, done.stdout + done.stderr, directory / "out.png", display.pixels())
        try:
            chain_check(done.stderr, layers or [IMPLICIT])
            result = program.result(outcome)
        except AssertionError:
            own_lines = [line for line in outcome.output.splitlines() if "LAYER:" not in line]
            print(f"exit status {outcome.status}, output:", *own_lines[-60:], sep="\n")
            raise
        return result, messages_read(outcome.output), totals_read(directory)


def totals_check(program, totals, settings):
    assert totals["Devices"] > 0, "the layer wrote no statistics"
    assert totals["AllocationsPooled"] + totals["Untouched"] == totals["AllocationsRequested"]
    assert totals["AllocationsPooled"] >= program.min_pooled
    assert totals["Untouched"] >= program.min_untouched
    most = program.max_driver_allocations or totals["AllocationsRequested"]
    if "VMA_LAYER_AUTO_DEFRAGMENT" in settings:
        most += 2 * totals["Devices"]  # it keeps movable and pinned memory in different blocks
    assert totals["DriverAllocations"] <= most


def run_under_limit(program, display, limited, expected):
    print(f"{limited}: ", end="", flush=True)
    settings = {"VMA_TEST_GPU": limited.gpu, "VMA_LAYER_HEAP_LIMITS": limited.limits,
                "VMA_LAYER_OVERFLOW_TO_HOST": str(int(limited.overflows)),
                "VMA_LAYER_TAKE_OVER": str(int(limited.takes_over))}
    result, _, totals = program_run(program, display, [OURS, TEST_GPU], settings)
    print(dict(totals))
    assert result in expected, f"{result} differs from {expected}"
    assert 0 < totals["PeakUnderLimit"] <= limited.most_mib << 20
    # Exactly one of the two shows that the limit was reached.
    assert (totals["AllocationsSpilled"] > 0) == limited.spills
    assert (totals["AllocationsFailed"] > 0) != limited.spills


def compare(program, display, variants):
    """Returns the accepted results, and each variant's totals."""
    result, known_messages, totals = program_run(program, display, [VALIDATION], {})
    expected = [result]
    known_messages.update(dict.fromkeys(program.occasional_messages))
    assert not totals, "the layer ran without being asked for"
    print(f"without the layer: validation says {sorted(known_messages) or 'nothing'}")
    all_totals = {}
    for variant, (layers, settings) in variants.items():
        print(f"{variant}: ", end="", flush=True)
        result, messages, totals = program_run(program, display, layers, settings)
        while result not in expected and len(expected) < program.attempts:
            expected.append(program_run(program, display, [VALIDATION], {})[0])
            result, messages, totals = program_run(program, display, layers, settings)
        print(dict(totals))
        assert result in expected, f"{result} differs from {expected}"
        new_messages = {key: text for key, text in messages.items() if key not in known_messages}
        assert not new_messages, f"validation says more with the layer: {new_messages}"
        totals_check(program, totals, settings)
        all_totals[variant] = totals
    return expected, all_totals


def compare_fully(program, display):
    variants = VARIANTS | (TAKE_OVER_VARIANTS if program.can_be_taken_over else {})
    expected, totals = compare(program, display, variants)
    # Debian 12's lavapipe has no sparse binding.
    if platform.freedesktop_os_release().get("VERSION_ID") != "12":
        *usual, moving = (totals[variant]["PeakHeldBytes"] for variant in VARIANTS)
        assert moving <= max(usual) * 1.05 + (2 << 20), f"the peak rises from {usual} to {moving}"
    for variant in TAKE_OVER_VARIANTS.keys() & variants.keys():
        assert totals[variant]["AllocationsPooled"] > totals["validation below"]["AllocationsPooled"]
    for limited in program.limited:
        run_under_limit(program, display, limited, expected)


def measure_take_over(program, display):
    """Prints a row of the table in docs/take-over.md, also for a program that the setting cannot reach."""
    _, totals = compare(program, display, {"off": VARIANTS["validation below"], **TAKE_OVER_VARIANTS})
    off, on = totals["off"], totals["take_over, validation below"]
    peaks = (off["PeakLiveBytes"], off["PeakHeldBytes"], on["PeakHeldBytes"])
    print("|", *(f"{peak / 2**20:.1f} |" for peak in peaks),
          f"{off['AllocationsRequested']:,} | {on['AllocationsRequested']:,} | {on['DriverAllocations']:,} |")


def look_for_races(program, display):
    """Only the layer is instrumented, so only a race in its own code counts."""
    with tempfile.TemporaryDirectory() as logs:
        settings = {"VMA_LAYER_ENABLE": "1", "VMA_LAYER_AUTO_DEFRAGMENT": "1", "LD_PRELOAD": "libtsan.so.2",
                    "TSAN_OPTIONS": f"{os.environ['TSAN_OPTIONS']}:exitcode=0:log_path={logs}/log"}
        totals_check(program, program_run(program, display, [], settings)[2], settings)
        reports = [report for log in Path(logs).iterdir() for report in log.read_text().split("=" * 18)]
    ours = [report for report in reports if re.search(r"#0 .*libVkLayer_vma\.so", report)]
    assert not ours, "".join(ours)


def main(name, option=None):
    program = PROGRAMS[name]
    if platform.freedesktop_os_release().get("VERSION_ID") not in program.debian:
        skip(f"it runs on Debian {' and '.join(program.debian)}")
    for tool in ("Xvfb", program.command[0], *program.needs):
        if not (os.path.exists(tool) if os.path.isabs(tool) else shutil.which(tool)):
            skip(f"{tool} is not installed")
    with tempfile.TemporaryDirectory() as directory:
        display = Display(directory, program.display_options)
        try:
            with program.setting(display) as environment:
                program.environment.update(environment)
                if option == "--thread-sanitizer":
                    look_for_races(program, display)
                elif "VMA_TEST_TAKE_OVER" in os.environ:
                    measure_take_over(program, display)
                else:
                    compare_fully(program, display)
                    if name in CHECKS:
                        page_write(name, program, display)
        finally:
            display.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
