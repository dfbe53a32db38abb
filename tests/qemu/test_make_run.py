"""`make run`, as a user types it."""

import os
import re
import shutil
import subprocess

import pexpect
import pytest

from harness import BUILD, ROOT, TEST_PACKAGES, blank_image, sd_image
from harness.card import card_arguments
from harness.machine import qemu_has

TIMEOUT_SECONDS = 300
PACKAGES = "PACKAGES=" + " ".join(TEST_PACKAGES)


@pytest.fixture
def make_run(tmp_path):
    """The command line. The initrd is its own, because other tests read the usual one."""
    return lambda *variables: ["make", "-C", str(ROOT), "run", f"INITRD={tmp_path}/initrd",
                               *variables]


def run(command, **options):
    return subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=TIMEOUT_SECONDS, **options)


def test_the_demo_passes(make_run):
    done = run(make_run("CMD=demo", "ARGS=vm.pages=2048"))
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("line", ["memload nonsense", "no-such-program", "echo 'unclosed"])
def test_a_command_that_fails_fails_make(make_run, line):
    done = run(make_run(f"CMD={line}"))
    assert done.returncode != 0
    assert "run: status" in done.stdout


def test_neither_make_nor_the_shell_interprets_the_command(make_run):
    text = r'$(error make) $HOME `id` "quoted"  #;\ é,%'
    done = run(make_run(f"CMD=memload '{text}'"))
    assert f"no load named '{text}'" in done.stdout


def test_files_and_packages_arrive_in_bin(make_run, tmp_path):
    script = tmp_path / "my script.lua"
    script.write_text("print(6 * 7 .. ' from lua')")
    done = run(make_run(f"FILES={script}", PACKAGES, "CMD=lua5.4 '/bin/my script.lua'"))
    assert done.returncode == 0 and "42 from lua" in done.stdout, done.stdout


@pytest.mark.parametrize("board", ["virt", "raspi3b"])
def test_a_job_takes_its_input_from_the_host_and_leaves_its_result_on_a_new_disk(
        make_run, tmp_path, board):
    (tmp_path / "job").mkdir()
    (tmp_path / "job/numbers").write_text("".join(f"{n}\n" for n in range(1000, 0, -1)))
    disk = tmp_path / "my disk.img"
    done = run(make_run(f"BOARD={board}", PACKAGES, f"FILES={tmp_path}/job", f"DISK={disk}",
                        "CMD=sort -n -o /boot/sorted /bin/job/numbers"))
    assert done.returncode == 0 and "\nswap: " in done.stdout, done.stdout
    result = run(["mtype", "-i", f"{disk}@@4M", "::sorted"]).stdout
    assert result == "".join(f"{n}\n" for n in range(1, 1001))


def test_the_variables_shape_the_machine(make_run):
    done = run(make_run("CPU=neoverse-n1", "MEM=0.0625GiB", "SMP=2", "DOMAINS=3", "UBOOT=false",
                        "CMD=vmstat -j"))
    assert "U-Boot" not in done.stdout
    for pair in '"af_mode":"hw"', '"cpus":2', '"domains":3':
        assert pair in done.stdout


@pytest.mark.parametrize("variable, complaint", [
    ("BOARD=pi5", "invalid choice: 'pi5'"), ("MEM=lots", "'lots' is not a size"),
    ("FILES=absent", "cannot read absent"), ("CPU=z80", "z80"),
    ("UBOOT=maybe", "UBOOT=maybe: say 1 or 0"), ("BUILD=my build", "BUILD=my build: ")])
def test_a_bad_variable_is_named(make_run, variable, complaint):
    done = run(make_run(variable, "CMD=vmstat"))
    assert done.returncode != 0 and complaint in done.stdout


@pytest.mark.parametrize("options, complaint", [
    ("--smp=0", "SMP (--smp): '0' is not a number"), ("--domains=two", "DOMAINS (--domains): "),
    ("--domains=2 --board=raspi3b", "raspi3b has one memory domain"),
    ("--cpu=cortex-a15", "32-bit CPU"), ("--card-size=3G", "not a power of two"),
    ("--disk=absent/disk", "DISK (--disk): cannot use 'absent/disk'"),
    ("--disk=big --board=raspi3b", "only if its size is a power of two"),
    ("--memory=4096K", "raise it to MEM=16M"), ("--memory=96 --u-boot", "raise it to MEM=112M"),
    ("--initrd=big", "an initrd of 100.0 MiB; raise it to MEM=208M")])
def test_a_machine_that_cannot_work_is_refused_with_the_reason(tmp_path, options, complaint):
    blank_image(tmp_path / "big", 100)
    done = run([ROOT / "tools/ebb-run", *options.split()], cwd=tmp_path)
    assert done.returncode != 0 and complaint in done.stdout


@pytest.mark.parametrize("word, means", [("0", False), ("Off", False), ("true", True)])
def test_yes_and_no_mean_what_they_say(word, means):
    plan = run(["make", "-C", ROOT, "--dry-run", "run", "MAKE=true", f"UBOOT={word}",
                f"DEBUG={word}"]).stdout
    assert "tools/ebb-run" in plan
    assert ("--u-boot" in plan, "debug/kernel8.img" in plan) == (means, means)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_card_s_arguments_are_read_however_they_were_saved(tmp_path, encoding):
    (tmp_path / "cmdline.txt").write_text("run='echo é'\r\n", encoding)
    card = sd_image(tmp_path / "a@@card", "--add", tmp_path / "cmdline.txt", size="64M")
    assert card_arguments(card) == "run='echo é'"


def test_a_pi_takes_the_arguments_of_its_card_and_then_those_given(make_run, tmp_path):
    card = sd_image(tmp_path / "my card.img", "--cmdline",
                    "vm.pages=3000 vm.compress=7 vm.policy=classic # mine", size="64M")
    done = run(make_run("BOARD=raspi3b", f"DISK={card}", "ARGS=vm.compress=9",
                        "CMD=vmstat -j; sysctl vm.policy; sysctl vm.compress"))
    assert '"pages_total":3000' in done.stdout
    assert re.search(r"vm.policy\W+classic(?s:.*)vm.compress\W+9\b", done.stdout.split("{")[-1])


def test_a_pi_4_swaps_to_its_card_or_the_qemu_that_has_one_is_named(make_run):
    done = run(make_run("BOARD=raspi4b", "CMD=swapinfo"))
    if qemu_has("raspi4b"):
        assert done.returncode == 0 and "swap: mmcblk0p2" in done.stdout, done.stdout
    else:
        assert done.returncode != 0 and "QEMU 9.0, and Debian 13 has it" in done.stdout


@pytest.mark.parametrize("variable", ["CMD=reboot", "ARGS=run=reboot"])
def test_a_reboot_at_every_boot_ends_the_run(make_run, variable):
    assert run(make_run(variable)).stdout.count("run: status") == 1


def test_a_tree_builds_programs_and_runs_them_in_a_path_with_a_space(tmp_path):
    """To save time it compiles one file of the kernel and of libebb, and boots the usual image."""
    tree = tmp_path / "Ada's new, odd tree"
    shutil.copytree(ROOT, tree, symlinks=True, ignore=shutil.ignore_patterns(".*", "build"))
    shutil.copytree(BUILD / "packages", tree / "build/packages")
    shutil.copy(BUILD / "kernel8.img", tree / "build")
    (tree / "build/deps").symlink_to((ROOT / os.environ.get("DEPS", "build/deps")).resolve())
    (tree / "my hello.c").write_text('#include <stdio.h>\nint main(void) { puts("hi there"); }')
    settings = {"BUILD": "build", "DEPS": "build/deps"}
    for command in (["make", "build/obj/lib/text.o", "build/lib/host/mm/config.o"],
                    ["tools/ebb-cc", "-o", "my hello", "my hello.c"],
                    ["make", "run", "MAKE=make --old-file=build/kernel8.img", "FILES=my hello",
                     "CMD='my hello'"]):
        done = run(command, cwd=tree, env=os.environ | settings)
        assert done.returncode == 0, done.stdout
    assert "hi there" in done.stdout


def test_at_a_terminal_ctrl_c_and_reboot_reach_the_guest_and_poweroff_ends_make(make_run):
    program, *arguments = make_run()
    with pexpect.spawn(program, arguments, timeout=TIMEOUT_SECONDS) as terminal:
        terminal.expect_exact("ebb> ")
        terminal.send("memload verify --size 1M --hold 1000\r")
        terminal.expect_exact("holding")
        terminal.sendintr()
        terminal.expect_exact("ebb> ")
        terminal.send("reboot\r")
        terminal.expect_exact("swap: ")
        terminal.expect_exact("ebb> ")
        terminal.send("poweroff\r")
        terminal.expect(pexpect.EOF)
    assert terminal.exitstatus == 0
