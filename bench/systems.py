"""The systems that are compared, each booted with the same free frames and the same disks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from harness import Ebb, Guest, GuestError, Linux, Machine
from harness.linux import INIT
from harness.paths import linux_package

from .store import digest

SETUP_SCRIPT = Path(__file__).with_name("linux-setup.sh")

# Debian's hardening and accounting cost instructions, and Ebb has nothing like them.
LEAN = "nokaslr mitigations=off init_on_alloc=0 cgroup_disable=memory psi=0 audit=0"
MODULES = {"zram-lz4": "zram", "zram-zstd": "zram", "zswap-lz4": "lz4", "zswap-zstd": "zstd"}
EXT4_MODULES = ["crc32c_generic", "ext4"]

# Linux's set-ups. The usual winners come first, so that the others can be cut off early.
SETUPS = ("lru+zram-lz4", "mglru+64k", "mglru", "lru", "mglru+zswap-zstd", "lru+64k",
          "mglru+zram-lz4", "lru+zswap-lz4", "lru+zram-zstd", "lru+zswap-zstd", "mglru+zswap-lz4",
          "mglru+zram-zstd")
UNTUNED, AMPLE = "untuned", "ample"
AMPLE_TIMES_RAM = 4

# Ebb's boot arguments, by the end of a system's name. QEMU's cortex-a53 has AES instructions,
# but a Pi 3 or 4 does not.
VARIANTS = {"": "", "-card": "vm.disk=card vm.encrypt=1 vm.cipher=chacha20", "-ssd": "vm.disk=ssd"}


def rival_version() -> str:
    """Linux's release, as `uname -r` gives it."""
    return next(linux_package().glob("lib/modules/*")).name


@dataclass(frozen=True)
class System:
    """A kernel and its settings."""

    args: str = ""
    ram: float = 1  # times the frames that a load usually has
    kernel: Path | None = None  # Ebb's; None stands for Linux
    features: tuple[str, ...] = ()  # for linux-setup.sh

    def key(self) -> str:
        """Stands for all that a run's figures owe to the system."""
        kernel = self.kernel or [rival_version(), INIT, SETUP_SCRIPT, self.features]
        return digest(kernel, self.args.split(), float(self.ram))

    @contextmanager
    def booted(self, machine: Machine, frames: int, ext4: bool, timeout: float) -> Iterator[Guest]:
        """The system at its prompt, with a machine's disks and files."""
        frames = round(frames * self.ram)
        machine = replace(machine, memory=frames // 250 + 92)
        if self.kernel:
            machine = replace(machine, kernel=self.kernel, args=f"vm.pages={frames} {self.args}")
            with Ebb(machine, wait=False) as ebb:
                ebb.wait_for_prompt(timeout)
                yield ebb
            return

        machine = replace(machine, args=f"rootfstype=ramfs {self.args}",
                          files={**machine.files, "/setup": SETUP_SCRIPT.read_bytes()})
        modules = [MODULES[feature] for feature in self.features if feature in MODULES]
        with Linux(machine, fat=not ext4, modules=modules + EXT4_MODULES * ext4,
                   wait=False) as linux:
            linux.wait_for_prompt(timeout)
            free = int(linux.run(f"/setup {frames} {' '.join(self.features)}", timeout).split()[-1])
            if abs(free - frames) > frames / 50:
                raise GuestError(f"Linux has {free} frames free, not {frames}")
            yield linux


def linux_systems(ram: float) -> dict[str, System]:
    """Linux in each set-up, as Debian ships it, and with RAM to spare."""
    tuned = {name: System(LEAN, ram, features=("tuned", *name.split("+"))) for name in SETUPS}
    return tuned | {UNTUNED: System(ram=ram), AMPLE: replace(tuned["mglru"], ram=AMPLE_TIMES_RAM)}


def ebb_systems(name: str, kernel: Path, args: str, ram: float) -> dict[str, System]:
    """A kernel with its defaults, and as it runs in each model. `args` override those."""
    return {name + variant: System(f"{stated} {args}", ram, kernel)
            for variant, stated in VARIANTS.items()}
