"""Static and dynamic glibc both find the vDSO, and its clocks agree with the kernel's."""

from harness import BUILD, debian_files

PROGRAMS = [BUILD / "user/tests/linux/vdso_clock", BUILD / "user/tests/linux/vdso_clock_dynamic"]


def test_glibc_reads_the_clock_without_a_system_call(boot):
    # Any dynamic program brings the C library along.
    ebb = boot(programs=PROGRAMS, files=debian_files("lua5.4"), smp=2)

    for program in PROGRAMS:
        assert ebb.run(program.name).count("ok ") == 3
    assert int(ebb.run("lua5.4 -e 'print(os.time())'")) > 1_600_000_000
