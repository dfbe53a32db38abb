"""The serial line keeps every byte of a paste, and never stays deaf."""

import hashlib
import random
import string

import pytest

from harness import BUILD, busybox_files
from harness.paths import call


def lines_of_text(size):
    generator = random.Random(size)
    return "".join("".join(generator.choices(string.ascii_letters, k=63)) + "\n"
                   for _ in range(size // 64))


@pytest.mark.parametrize("size, line_end", [(4096, "\r\n"), (40960, "\r")])
def test_a_paste_is_kept_until_a_program_reads_it(boot, size, line_end):
    """The larger paste overfills the input buffer, and so needs the sender held back."""
    text = lines_of_text(size)
    ebb = boot(files=busybox_files(), disks=[])
    ebb.start("busybox sh -c 'busybox usleep 200000; busybox md5sum'")
    ebb.send(text.replace("\n", line_end) + "\x04")
    assert hashlib.md5(text.encode()).hexdigest() in ebb.finish().output


def test_ctrl_c_gets_through_behind_input_that_nobody_reads(boot):
    ebb = boot(programs=[BUILD / "user/tests/linux/cores"], disks=[])
    ebb.start("cores spin")
    ebb.send("x" * 20000 + "\x03")
    status, output = ebb.finish()
    assert "more is dropped" in output
    assert status != 0


def test_a_console_whose_interrupt_is_misdescribed_still_answers(boot, tmp_path):
    tree = tmp_path / "virt.dtb"
    call("qemu-system-aarch64", "-M", f"virt,dumpdtb={tree}", "-cpu", "cortex-a53", "-nic", "none",
         "-display", "none")
    call("fdtput", tree, "/pl011@9000000", "interrupts", "0", "121", "4")
    ebb = boot(disks=[], qemu_options=["-dtb", str(tree)])
    assert ebb.run("echo " + "typed" * 40) == "typed" * 40 + "\n"
    ebb.wait_until(lambda _: "polling instead" in ebb.run("dmesg"))

    ebb.start("sleep 1000")
    ebb.send("\x03")
    assert ebb.finish().status == 130
