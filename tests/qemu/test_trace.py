"""`trace`, and what ebb-replay makes of its files."""

import json
import re
import subprocess

import pytest

from harness import BUILD, Disk, busybox_files, fat_image, swap_image

LOAD = "memload uniform --size 6M --references 3000 --quiet"


def replay(trace, frames):
    done = subprocess.run([BUILD / "host/ebb-replay", "--json", "--policy", "adaptive", "--set",
                           "vm.compress=0", "--frames", str(frames), "-"],
                          input=trace, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def pages(trace, kind):
    return re.findall(rf"(?m)^{kind} (\d+)$", trace)


@pytest.fixture
def disks(tmp_path):
    return [Disk(swap_image(tmp_path / "swap.img", 64)), Disk(fat_image(tmp_path / "fat.img", 64))]


def test_a_replayed_trace_has_the_kernels_page_ins(boot, disks):
    ebb = boot(args="vm.pages=1024 vm.compress=0", disks=disks, cpu="cortex-a76")
    before = ebb.vmstat()
    ebb.run(LOAD)
    page_ins = ebb.vmstat()["page_ins"] - before["page_ins"]
    assert page_ins > 1000

    said = ebb.run(f"trace -o /boot/t {LOAD}")
    ebb.run("vmcheck")
    ebb.close()
    trace = subprocess.check_output(["mtype", "-i", f"{disks[1].path}@@1M", "::t"], text=True)
    result = replay(trace, before["free"])
    assert said.startswith(f"trace: {result['references']} references in /boot/t")
    assert result["adaptive"]["page_ins"] == pytest.approx(page_ins, rel=0.15)


def test_children_are_traced_and_bystanders_are_not(boot):
    ebb = boot(files=busybox_files())
    child = "memload verify --size 2M --quiet"
    ebb.run("memload verify --size 8M --passes 3 --quiet &")
    ebb.run(f"trace -o /tmp/t limit --max 32M busybox sh -c '{child}; {child}; true'")
    trace = ebb.run("cat /tmp/t")
    assert 2 * 512 <= len(set(pages(trace, "W"))) < 2 * 512 + 300
    assert len(set(pages(trace, "W")) & set(pages(trace, "R"))) >= 2 * 512


def test_a_bad_path_a_full_disk_and_a_killed_command_are_reported(boot):
    ebb = boot(args="vm.tmpfs_size=32")
    for path, reason in {"/none/t": "no such file", "/tmp": "is a directory",
                         "/dev/null": "not a regular file", "/proc/vmstat": "read-only"}.items():
        status, said = ebb.attempt(f"trace -o {path} memload verify --size 64K")
        assert status == 1 and said.startswith(f"trace: {path}: {reason}"), said
    assert ebb.attempt("trace -o /tmp/t").status == 2
    assert ebb.attempt("trace -o /tmp/t nothing").status == 127

    status, said = ebb.attempt("trace -o /tmp/t memload verify --size 16M --passes 2")
    assert status == 1 and "trace: /tmp/t: no space left" in said
    assert re.fullmatch(r"# unit: page\n([RWF] [\d ]+\n){1000,}", ebb.run("cat /tmp/t"))

    ebb.start("trace -o /tmp/t memload verify --size 1M --hold 600")
    ebb.expect("holding")
    ebb.send("\x03")
    ebb.expect(r"killed by SIGINT\s+trace: \d+ references")
    ebb.wait_for_prompt()
    assert len(pages(ebb.run("cat /tmp/t"), "W")) >= 256
