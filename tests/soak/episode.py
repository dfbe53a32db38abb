"""One episode of the soak: start some programs, disturb them, and judge how they end."""

import re
import time
from random import Random

from harness import Ebb
from machines import AREA_MIB, AREA_PAGES, AREAS, PAGE, area_names, worn_area_name

LOADS = ["verify", "loop", "reread", "zipf", "uniform", "hotscan", "shift", "stride"]
JOB_TIMEOUT_SECONDS = 600


def memload(random: Random, number: int) -> str:
    data = random.choice(["", "", "--packing 3", "--packing 8", "--zeros"])
    return (f"{random.choice(['memload', 'memload', 'memload32'])} {random.choice(LOADS)} "
            f"--size {random.randint(2, 10)}M --seed {random.randrange(1000)} {data} "
            "--verify --quiet")


def disk_load(random: Random) -> str:
    """Too large for any of the machines, and incompressible, so every episode reaches the disks."""
    return f"memload {random.choice(LOADS)} --size {random.randint(9, 12)}M --verify --quiet"


def packed_load(random: Random) -> str:
    """Overflows the pool of any of the machines, so packed pages reach the disks too."""
    return (f"memload {random.choice(LOADS)} --size {random.randint(16, 20)}M --packing 2 "
            "--references 8000 --verify --quiet")


def thinned_load(random: Random) -> str:
    """The same, but it frees most of those pages, and fills their room with noise."""
    return f"thin {random.randint(4000, 6000)}"


def lua(random: Random, number: int) -> str:
    return f"lua5.4 /jobs/strings.lua {random.randint(3000, 9000)}"


def sqlite(random: Random, number: int) -> str:
    database = random.choice([":memory:", f"/boot/job{number}.db"])
    return f'sqlite3 -bail {database} ".read /jobs/table.sql"'


def pipeline(random: Random, number: int) -> str:
    return f"busybox sh /jobs/pipeline.sh {random.randint(10000, 50000)}"


def copy(random: Random, number: int) -> str:
    return f"busybox sh /jobs/copy.sh /boot/copy{number}"


def copy_to_tmp(random: Random, number: int) -> str:
    return f"busybox sh /jobs/copy.sh /tmp/copy{number}"


# A shell reports a child's SIGBUS as a mere failure, which could not be told from wrong data.
SINGLE_PROCESS_JOBS = [memload, memload, lua, sqlite]
ALL_JOBS = SINGLE_PROCESS_JOBS + [pipeline, copy, copy_to_tmp]


class Episode:
    """Every program must end well, unless this episode gave it a reason not to."""

    def __init__(self, ebb: Ebb, random: Random) -> None:
        self.ebb = ebb
        self.random = random
        self.areas = area_names(ebb.machine)
        self.damaging = random.random() < 0.2
        self.allowed: dict[int, list[str]] = {}  # each job's acceptable endings
        self.start = len(ebb.console.received)

    def run(self) -> list[str]:
        """Returns how the programs ended."""
        load = self.random.choice([disk_load, disk_load, packed_load, thinned_load])
        self.launch(load(self.random))
        for number in range(self.random.randint(1, 3)):
            job = self.random.choice(SINGLE_PROCESS_JOBS if self.damaging else ALL_JOBS)
            limit = self.random.choice(["", "", "", "limit --max 2M ", "limit --min 512K "])
            self.launch(limit + job(self.random, number))

        odds = {self.kill: 4, self.pause: 4, self.cycle_area: 8, self.tune: 4, self.slow_disk: 4,
                self.stall_disk: 1, self.damage_disk: 20 * self.damaging}
        count = self.random.randint(2, 6)
        for action in self.random.choices(list(odds), list(odds.values()), k=count):
            time.sleep(self.random.random() / 2)
            action()
            self.ebb.run("vmcheck")

        self.wait_for_all()
        self.ebb.run("busybox sh -c 'busybox rm -f /tmp/*'")
        if self.random.random() < 0.1:
            self.exhaust_memory()
        if self.random.random() < 0.15:
            self.fill_tmp_as_swap_fails()
        return [self.judge(pid) for pid in self.allowed]

    def output(self) -> str:
        return self.ebb.console.received[self.start:].decode(errors="replace")

    def launch(self, line: str) -> int:
        pid = int(re.search(r"\[(\d+)\] [\w.]+\n", self.ebb.run(f"{line} &"))[1])
        self.allowed[pid] = ["done"]
        return pid

    def wait_for_all(self) -> None:
        deadline = time.monotonic() + JOB_TIMEOUT_SECONDS
        while re.search(r"^ *\d+ ", self.ebb.run("ps"), re.MULTILINE):
            assert time.monotonic() < deadline, "a program hangs"
            self.ebb.run("vmcheck")
            time.sleep(0.5)

    def judge(self, pid: int) -> str:
        ending = re.search(rf"\[{pid}\] \S+: (?:killed by )?([\w ]+)", self.output())[1]
        assert ending in self.allowed[pid], f"process {pid} ended with {ending}"
        return ending

    def any_job(self) -> int:
        return self.random.choice(list(self.allowed))

    def kill(self) -> None:
        pid, signal = self.any_job(), self.random.choice(["SIGKILL", "SIGTERM"])
        self.allowed[pid].append(signal)
        self.ebb.attempt(f"kill -{signal} {pid}")

    def pause(self) -> None:
        pid = self.any_job()
        self.ebb.attempt(f"kill -STOP {pid}")
        time.sleep(self.random.random())
        self.ebb.attempt(f"kill -CONT {pid}")

    def cycle_area(self) -> None:
        """Turns an area off, or starts to and thinks better of it, and turns it on again."""
        area, priority = self.random.choice(self.areas), self.random.randint(0, 1)
        cancel = self.random.random() < 0.3
        self.ebb.start(f"swapoff {area}")
        if cancel:
            self.interrupt()
        else:
            status, output = self.ebb.finish()
            assert status == 0 or (self.damaging and "checksum" in output), output
        if not re.search(rf"^{area} ", self.ebb.run("swapinfo"), re.MULTILINE):
            self.ebb.run(f"swapon -p {priority} {area}")

    def interrupt(self) -> None:
        """Types Ctrl-C, which may find the command gone, and gets back in step with the shell."""
        self.ebb.send("\x03")
        self.ebb.wait_for_prompt()
        self.ebb.send("help swapoff\r")
        self.ebb.expect("nothing is lost")
        self.ebb.wait_for_prompt()

    def slow_disk(self) -> None:
        disk = self.random.randrange(len(self.ebb.machine.disks))
        self.ebb.throttle(disk, bps=self.random.choice([256, 1024]) * 1024)
        time.sleep(1)
        self.ebb.throttle(disk)

    def stall_disk(self) -> None:
        """Holds the first disk's requests for long enough that they count as lost."""
        self.ebb.throttle(0, bps=1)
        time.sleep(7)
        self.ebb.throttle(0)

    def damage_disk(self) -> None:
        disk = self.ebb.machine.disks[self.random.randrange(AREAS)]
        with disk.path.open("r+b") as image:
            for _ in range(20):
                image.seek(self.random.randrange(PAGE, AREA_PAGES * PAGE - 8))
                image.write(self.random.randbytes(8))
        for endings in self.allowed.values():
            endings.append("SIGBUS")

    def tune(self) -> None:
        self.ebb.run("sysctl " + self.random.choice([
            "vm.policy=classic", "vm.policy=adaptive", "vm.policy=adaptive",
            "vm.compress=0", "vm.compress=10", "vm.compress=40", "vm.compress=90",
            "vm.encrypt=0", "vm.encrypt=1", "vm.discard=0", "vm.discard=auto"]))

    def exhaust_memory(self) -> None:
        """A program too large for memory and swap must be killed, and nothing else."""
        kills = self.ebb.vmstat()["oom_kills"]
        pid = self.launch(f"memload verify --size {AREAS * AREA_MIB + 32}M")
        self.allowed[pid] = ["SIGKILL"]
        self.wait_for_all()
        assert self.ebb.vmstat()["oom_kills"] == kills + 1

    def fill_tmp_as_swap_fails(self) -> None:
        """The copy must end for want of room, and programs must still run."""
        worn, kills = worn_area_name(self.ebb.machine), self.ebb.vmstat()["oom_kills"]
        self.ebb.run(f"swapon {worn}")
        for area in self.areas:
            self.ebb.run(f"swapoff {area}")
        copy = self.ebb.attempt("busybox dd if=/dev/urandom of=/tmp/noise bs=64k")
        assert "No space left" in copy.output, copy.output
        self.ebb.run("vmcheck; busybox md5sum /tmp/noise; busybox rm /tmp/noise")
        for area in self.areas:
            self.ebb.run(f"swapon {area}")
        self.ebb.run(f"swapoff {worn}")
        assert self.ebb.vmstat()["oom_kills"] == kills
