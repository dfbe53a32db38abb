"""The options of ebb-run. What QEMU would refuse obscurely, or ignore, is named here.

Most users set them as variables of `make run`, so the messages use those names.
"""

import argparse
import itertools
import math
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NoReturn

from .disks import MIB
from .machine import BOARDS, PIS
from .paths import BUILD

DEFAULT_CPU = "cortex-a53"
VIRT_MEMORY_MIB = 128
# The kernel's limits.
MOST_CORES, MOST_DOMAINS = 8, 4

VARIABLES = {"board": "BOARD", "cpu": "CPU", "memory": "MEM", "smp": "SMP", "domains": "DOMAINS",
             "disk": "DISK", "card-size": "CARD_SIZE"}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        for option, variable in VARIABLES.items():
            message = message.replace(f"argument --{option}:", f"{variable} (--{option}):")
        self.exit(2, f"{self.prog}: {message}\n")


def mebibytes(text: str) -> int:
    """Reads a size as lib/size.h spells it. A bare number is MiB, as for QEMU's -m."""
    size = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?(?:([KMGT])(?:I?B)?|(B))?",
                        text.strip().upper())
    if not size or not Fraction(size[1]):
        raise argparse.ArgumentTypeError(f"'{text}' is not a size such as 128, 128M or 2G")
    unit = 1 << 10 * "BKMGT".index(size[2] or size[3] or "M")
    return math.ceil(Fraction(size[1]) * unit / MIB)


def card_size(text: str) -> str:
    mib = mebibytes(text)
    if mib < 64 or mib.bit_count() != 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a power of two from 64M up")
    return f"{mib}M"


def count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,3}", text.strip()) or not 1 <= int(text) <= 128:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 1 to 128")
    return int(text)


def cpu_model(text: str) -> str:
    """QEMU itself names a model that it lacks, but would run a 32-bit one, in silence."""
    model = text.strip().lower()
    if re.match(r"cortex-(a(7|8|9|15)\b|[mr])|arm\d|pxa|sa1|ti9", model):
        raise argparse.ArgumentTypeError(f"'{text}' is a 32-bit CPU; try {DEFAULT_CPU} or max")
    return model


def image(text: str) -> Path:
    """One that can be written, or else be made."""
    path = Path(os.path.expanduser(text))
    try:
        if os.path.lexists(path):
            path.open("r+b").close()
        else:
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot use '{text}': {error.strerror}") from None
    return path


def fits(options: argparse.Namespace, mib: int) -> bool:
    """Whether virt's loader can place the kernel, the initrd and the device tree in that memory."""
    initrd: float = options.initrd.stat().st_size / MIB
    if options.u_boot:
        # It loads the initrd at 64 MiB and keeps the top 35 MiB; if they meet, it boots without.
        return 64 + initrd + 35 <= mib
    # QEMU puts the kernel at 2 MiB, the initrd half way up or at 128 MiB, and 1 MiB of device tree
    # at the next even MiB. The kernel's header tells how much room it takes.
    kernel = int.from_bytes(options.kernel.read_bytes()[16:20], "little") / MIB
    initrd_end = max(2 + kernel, min(mib / 2, 128)) + initrd
    return 2 * math.ceil(initrd_end / 2) + 1 <= mib


def conflicts(options: argparse.Namespace) -> Iterator[str]:
    """Why the machine cannot be built."""
    for file in options.kernel, options.initrd:
        if not file.is_file():
            yield f"{file} does not exist; run make first"
    memory = options.memory or VIRT_MEMORY_MIB
    if options.disk and options.u_boot and options.command:
        yield "U-Boot takes its arguments from the given disk, so it runs no command"
    if options.board in PIS:
        if options.domains > 1:
            yield f"DOMAINS={options.domains}: {options.board} has one memory domain; use virt"
        if options.disk and options.disk.is_file() and options.disk.stat().st_size.bit_count() != 1:
            yield (f"DISK={options.disk}: QEMU takes an SD card only if its size is a power of "
                   "two; `truncate -s` can lengthen it")
    elif options.domains > memory:
        yield f"DOMAINS={options.domains}: each needs a MiB of MEM={memory}M"
    elif not fits(options, memory):
        enough = next(mib for mib in itertools.count(memory // 16 * 16 + 16, 16)
                      if fits(options, mib))
        yield (f"MEM={memory}M is too small for {'U-Boot' if options.u_boot else 'the kernel'} and "
               f"an initrd of {options.initrd.stat().st_size / MIB:.1f} MiB; "
               f"raise it to MEM={enough}M")


def surprises(options: argparse.Namespace) -> Iterator[str]:
    """How the machine will differ from what was asked for."""
    if options.board in PIS:
        cpu = PIS[options.board].cpu
        if options.cpu not in (DEFAULT_CPU, cpu) or options.smp not in (1, 4):
            yield f"{options.board} always has four {cpu} cores, whatever CPU and SMP say"
    elif options.smp > MOST_CORES:
        yield f"SMP={options.smp}: Ebb uses the first {MOST_CORES} cores"
    if options.domains > MOST_DOMAINS:
        yield f"DOMAINS={options.domains}: the nodes will share Ebb's {MOST_DOMAINS} domains"
    if options.disk and options.u_boot and options.args:
        yield "U-Boot takes its arguments from the given disk, and not from ARGS"


def parse_options(description: str) -> argparse.Namespace:
    parser = Parser(description=description)
    parser.add_argument("--board", type=str.strip, choices=BOARDS, default="virt")
    parser.add_argument("--cpu", type=cpu_model, default=DEFAULT_CPU,
                        help="QEMU's name for it (virt only)")
    parser.add_argument("--memory", type=mebibytes, help="as 128M or 2G")
    parser.add_argument("--smp", type=count, default=1, help="cores (virt only)")
    parser.add_argument("--domains", type=count, default=1, help="NUMA nodes (virt only)")
    parser.add_argument("--args", default="", help="boot arguments")
    parser.add_argument("--command", default="", help="run this, power off, fail if it failed")
    parser.add_argument("--u-boot", action="store_true", help="boot through U-Boot")
    parser.add_argument("--packages", type=str.split, default=[], metavar="'NAME...'",
                        help="Debian's, to be installed on a disk of their own")
    parser.add_argument("--disk", type=image,
                        help="use and keep this image, not fresh ones; it is made if need be")
    parser.add_argument("--card-size", type=card_size,
                        help="of a fresh card or a new disk: a power of two (default: 2G, or more "
                             "if the packages need it)")
    parser.add_argument("--kernel", type=Path, default=BUILD / "kernel8.img")
    parser.add_argument("--initrd", type=Path, default=BUILD / "initrd.cpio")
    parser.add_argument("--gdb", type=Path, metavar="SOCKET", help="wait for gdb on this socket")
    options = parser.parse_args()

    for conflict in conflicts(options):
        parser.error(conflict)
    for surprise in surprises(options):
        print(f"{parser.prog}: {surprise}", file=sys.stderr)
    return options
