"""tmpfs, memfd and System V shared memory."""

from harness import BUILD, TEST_PACKAGES, busybox_files, root_image
from swapping import PAGE, RAM_PAGES, assert_clean, swap_disk

PROGRAMS = [BUILD / f"user/tests/{name}" for name in (
    "linux/semantics_tmpfs", "linux/semantics_shared", "shared_abi", "shared_abi32")]


def outputs(guest):
    return [guest.run(f"/bin/{program.name}") for program in PROGRAMS]


def test_the_calls_behave_as_on_linux(boot, boot_linux):
    linux = boot_linux(programs=PROGRAMS)
    linux.run("mount -o remount,size=2m /tmp")
    ebb = boot(programs=PROGRAMS, args="vm.pages=4096 vm.compress=0 vm.tmpfs_size=2048", smp=2)

    assert outputs(ebb) == outputs(linux)
    counters = ebb.wait_until(lambda now: now["shared"] == 0)
    assert counters["page_outs"] >= 100 and counters["page_ins"] >= 100
    assert_clean(ebb)


def shell(ebb, script):
    return ebb.run(f"sh -c '{script}'")


def test_a_file_larger_than_ram_is_swapped_and_a_full_tmp_stops_nothing(boot, tmp_path):
    ebb = boot(args=f"vm.pages={RAM_PAGES}", disks=[swap_disk(tmp_path, mib=12)],
               files=busybox_files())

    written = shell(ebb, f"head -c {2 * RAM_PAGES * PAGE} /dev/urandom | tee $TMPDIR/big | md5sum")
    before = ebb.vmstat()
    assert before["page_outs"] >= RAM_PAGES and before["shared"] > 0
    assert shell(ebb, "md5sum </tmp/big") == written
    assert ebb.vmstat()["page_ins"] - before["page_ins"] >= RAM_PAGES

    assert "No space left" in shell(ebb, "cat /tmp/big >/dev/shm/more; true")
    assert "No space left" in shell(ebb, "i=0; while true >/tmp/$i; do i=$((i + 1)); done")
    ebb.run("memload verify --size 1M")
    assert ebb.vmstat()["oom_kills"] == 0

    shell(ebb, "rm /tmp/* /dev/shm/*")
    assert_clean(ebb)


def test_the_oom_killer_blames_a_memfd_on_who_has_it_open(boot):
    ebb = boot(programs=[BUILD / "user/tests/linux/memfd_hog"], disks=[],
               args="vm.pages=2048 vm.compress=0")

    ebb.run("/bin/memfd_hog")
    assert ebb.vmstat()["oom_kills"] == 1
    assert_clean(ebb)


def test_stress_ng_verifies_each_kind(boot, tmp_path):
    ebb = boot(args="vm.pages=4096 vm.compress=0", disks=[swap_disk(tmp_path, mib=8)], smp=2,
               root=root_image(*TEST_PACKAGES))

    for name, options in [("shm", "--shm-bytes 1M"), ("shm-sysv", "--shm-sysv-bytes 1M"),
                          ("memfd", "--memfd-bytes 4M"), ("dev-shm", ""), ("tmpfs", "")]:
        output = ebb.run(f"stress-ng --{name} 1 --{name}-ops 1 {options} --verify --temp-path /tmp")
        assert "skip" not in output.replace("skipped: 0\n", "")
        assert_clean(ebb)
    assert ebb.vmstat()["page_outs"] >= 1000
