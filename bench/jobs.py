"""Debian's own programs, each needing about 1.7 times the free RAM."""

import functools
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness import SD_SPEED, Guest, GuestError, Linux, fat_image
from harness.disks import ext4_image
from harness.paths import call

from . import inputs
from .meter import FILE_DISK, PACKAGE_DISK, SWAP_DISK, Figures, Meter, seconds
from .store import digest
from .workload import Workload

POLL_SECONDS = 0.5
VOLUME_MIB = 768
# One image serves every job, on both kernels.
PACKAGES = ("xz-utils", "jq", "graphicsmagick", "g++-12", "sqlite3", "lua5.4",
            "libjpeg-turbo-progs", "fzy")

RUN_SCRIPT = """\
export PATH=/usr/bin HOME=/boot/job TMPDIR=/boot/job LC_ALL=C OMP_NUM_THREADS=1
cd
echo result $({ %s; } 2>errors | md5sum)
[ ! -s errors ] || { cat errors; exit 1; }
sync
"""
NO_OUTPUT = "result d41d8cd98f00b204e9800998ecf8427e"

REPORTS = """\
create index by_customer on sale(customer, cents);
select town, count(*), sum(cents) from sale not indexed join customer c on c.id = sale.customer
    where day < 90 group by town;
select sum(length(item)) from sale indexed by by_customer where customer < 100;
"""

TYPESETTER = """\
local document = {}
for line in io.lines("text") do
    local words = {}
    for word in line:gmatch("%a+") do
        words[#words + 1] = {text = word, width = #word + 1}
    end
    document[#document + 1] = words
end
for measure = 60, 80, 20 do
    local row, width = {}, 0
    for _, words in ipairs(document) do
        for _, word in ipairs(words) do
            if width + word.width > measure then
                print(table.concat(row, " "))
                row, width = {}, 0
            end
            row[#row + 1], width = word.text, width + word.width
        end
    end
    collectgarbage()
end
"""


@dataclass(frozen=True)
class Job:
    """A command for dash. Its answer is the MD5 of what it prints."""

    command: str
    frames: int
    inputs: Mapping[Callable[[Path, int], None], int]  # with the size of each
    scripts: Mapping[str, str] = field(default_factory=dict)
    scales: bool = True  # its need for memory grows with its input
    held_out: bool = False  # nobody tunes Ebb on it, so it shows whether the tuning carries over


SORT = "sort -S $((200 * $1))M --parallel=1 text"
JQ = ("jq -c 'group_by(.user) | map({user: .[0].user, n: length, sum: (map(.amount) | add)})' "
      "events.json")
GM = "gm convert -limit memory 1GB photo.ppm -rotate 90 -resize 50% ppm:-"

JOBS = {
    "xz": Job("xz -6 -T1 -c text", 4096, {inputs.text: 1_700_000}, scales=False),
    "sort": Job(SORT, 5120, {inputs.text: 20_000_000}),
    "jq": Job(JQ, 5888, {inputs.events: 22000}),
    "gm": Job(GM, 5632, {inputs.photo: 1800 * 1200}),
    # The collector's settings are those that gcc picks on a small machine.
    "cc1plus": Job("/usr/lib/gcc/aarch64-linux-gnu/12/cc1plus -quiet -fpreprocessed -O1 "
                   "-frandom-seed=1 --param ggc-min-expand=30 --param ggc-min-heapsize=4096 "
                   "words.ii -o -", 10240, {inputs.cxx_source: 1}, scales=False),
    "sqlite": Job("sqlite3 shop.db <job.sql", 5888, {inputs.shop: 80000},
                  {"job.sql": REPORTS}),
    "diff": Job("diff old new", 5120, {inputs.revisions: 10_000_000}),
    "mix": Job(f"{SORT} >1.out & {JQ} >2.out & {GM} >3.out; wait; cat 1.out 2.out 3.out", 6400,
               {inputs.text: 8_000_000, inputs.events: 9000, inputs.photo: 1200 * 800}),
}

MORE_JOBS = {
    "lua": Job("lua5.4 job.lua", 6400, {inputs.text: 1_300_000},
               {"job.lua": TYPESETTER}),
    "cjpeg": Job("cjpeg -progressive -sample 1x1 -quality 90 photo.ppm", 5120,
                 {inputs.photo: 2880 * 1920}),
    "ld": Job("aarch64-linux-gnu-ld.bfd -shared --whole-archive libcrypto.a -o libcrypto.so "
              "&& cat libcrypto.so", 8704, {inputs.archive: 1}, scales=False),
    "fzy": Job("fzy -j 1 -e stoutchamber <text", 5120, {inputs.text: 30_000_000},
               held_out=True),
}


@dataclass
class JobVolume:
    """A job's script and input. The images are made once, and kept in `cache`."""

    job: Job
    scale: int
    cache: Path
    ext4_on_linux: bool = True

    def key(self) -> str:
        """Stands for the files' contents."""
        return (self._images / "key").read_text()

    def write(self, path: Path, ext4: bool) -> Path:
        """Copies one of the images."""
        call("cp", "--sparse=always", self._images / ("ext4" if ext4 else "fat"), path)
        return path

    @functools.cached_property
    def _images(self) -> Path:
        scripts = {**self.job.scripts, "run.sh": RUN_SCRIPT % self.job.command}
        sizes = {make.__name__: size * self.scale for make, size in self.job.inputs.items()}
        folder = self.cache / digest(scripts, sizes, Path(inputs.__file__))
        if not folder.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.cache) as scratch:
                tree, made = Path(scratch, "tree"), Path(scratch, "made")
                self._fill(tree, scripts)
                _write_images(tree, made)
                made.rename(folder)
        return folder

    def _fill(self, tree: Path, scripts: Mapping[str, str]) -> None:
        (tree / "job").mkdir(parents=True)
        for name, script in scripts.items():
            (tree / "job" / name).write_text(script)
        for make, size in self.job.inputs.items():
            make(tree / "job", size * self.scale)


def _write_images(tree: Path, folder: Path) -> None:
    folder.mkdir()
    fat = fat_image(folder / "fat", VOLUME_MIB)
    call("mcopy", "-s", "-D", "o", "-i", f"{fat}@@1M", *sorted(tree.iterdir()), "::")
    ext4_image(folder / "ext4", VOLUME_MIB, tree)
    (folder / "key").write_text(digest(
        {str(path.relative_to(tree)): path for path in tree.rglob("*") if path.is_file()}))


def _run_job(load: Workload, guest: Guest) -> Figures:
    meter, deadline = Meter(guest), time.monotonic() + load.timeout
    guest.start(load.lines[0])
    while load.limits and not guest.transcript.endswith(guest.prompt):
        so_far = meter.read()
        if all(seconds(so_far, model) > limit for model, limit in load.limits.items()):
            return {"cut_off": True}
        if time.monotonic() > deadline:
            raise GuestError(f"{load.timeout:g} s passed:\n{guest.transcript[-2000:]}")
        time.sleep(POLL_SECONDS)

    status, output = guest.finish(load.timeout)
    if isinstance(guest, Linux) and "Out of memory: Killed process" in output:
        return {"cut_off": True, "out_of_memory": True}
    if status != 0 or NO_OUTPUT in output:
        raise GuestError(f"the job complained, or printed nothing:\n{output[-2000:]}")
    return {}


def workloads(jobs: Mapping[str, Job], scale: int, throttle: bool, cache: Path) -> list[Workload]:
    """The jobs with `scale` times the RAM and data, as far as they can grow."""
    speeds = dict.fromkeys((SWAP_DISK, FILE_DISK, PACKAGE_DISK), SD_SPEED) if throttle else {}
    return [Workload(name, [f"/usr/bin/dash /boot/job/run.sh {scale}"], {},
                     JobVolume(job, scale, cache), job.frames * scale, swap_mib=512 * scale,
                     packages=PACKAGES, speeds=speeds, drive=_run_job)
            for name, job in jobs.items() if job.scales or scale == 1]
