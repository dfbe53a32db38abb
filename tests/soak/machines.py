"""The machines that the soak runs on."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from harness import (BUILD, TEST_PACKAGES, Disk, Machine, busybox_files, fat_image, root_image,
                     swap_image)

EIO = 5
PAGE = 4096
SECTORS_PER_PAGE = 8

# Either area alone holds all that an episode's programs need.
AREA_MIB = 64
AREA_PAGES = AREA_MIB * 256
AREAS = 2
BOOT_DISK = AREAS

JOBS = Path(__file__).parent / "jobs"


@dataclass
class WornDisk(Disk):
    """Takes so many writes, and fails all that follow. Each is a state of QEMU's blkdebug."""

    writes: int = 0

    def __post_init__(self) -> None:
        self.errors = [{"event": "write_aio", "iotype": "write", "errno": EIO,
                        "state": self.writes + 1}]

    def _file_options(self) -> list[str]:
        steps = [{"event": "write_aio", "state": number + 1, "new_state": number + 2}
                 for number in range(self.writes)]
        return super()._file_options() + [f"file.set-state.{number}.{key}={value}"
                                          for number, step in enumerate(steps)
                                          for key, value in step.items()]


def disk_errors(random: Random) -> list[dict[str, str | int]]:
    """Errors that must cost no program anything: slots that take no write, and a passing fault."""
    def sector():
        return random.randrange(16, AREA_PAGES) * SECTORS_PER_PAGE

    rules = [{"iotype": "write", "sector": sector()} for _ in range(4)]
    rules.append({"iotype": "read", "sector": sector(), "once": "on"})
    return [rule | {"event": "write_aio", "errno": EIO} for rule in rules]


def random_machine(random: Random, folder: Path) -> Machine:
    """Two swap disks, of which the second may be an SD card; a FAT disk; a worn one; packages."""
    second_bus = random.choice(["virtio-mmio", "virtio-pci", "sdhci-pci"])
    disks = [
        Disk(swap_image(folder / "first.img", AREA_MIB), errors=disk_errors(random)),
        Disk(swap_image(folder / "second.img", AREA_MIB), bus=second_bus),
        Disk(fat_image(folder / "boot.img", 64), bus="virtio-pci"),
        WornDisk(swap_image(folder / "worn.img", AREA_MIB), bus="virtio-pci",
                 writes=random.randint(1, 100)),
        Disk(root_image(*TEST_PACKAGES), bus="virtio-pci", read_only=True),
    ]
    cores = random.choice([1, 2, 2])
    return Machine(
        kernel=random.choice([BUILD / "kernel8.img", BUILD / "debug/kernel8.img"]),
        cpu=random.choice(["cortex-a53", "neoverse-n1"]),
        smp=cores,
        domains=random.randint(1, cores),
        args=f"vm.pages={random.choice([1024, 1536, 2048])} vm.disk=card",
        disks=disks,
        programs=[BUILD / "user/tests/memload32", BUILD / "user/tests/thin"],
        files={**busybox_files(),
               **{f"/jobs/{job.name}": job for job in JOBS.iterdir()}},
    )


def area_names(machine: Machine) -> list[str]:
    return ["vda", "mmcblk0" if machine.disks[1].bus == "sdhci-pci" else "vdb"]


def worn_area_name(machine: Machine) -> str:
    return "vdc" if machine.disks[1].bus == "sdhci-pci" else "vdd"
