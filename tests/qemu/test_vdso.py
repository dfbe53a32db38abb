"""Static and dynamic glibc both find the vDSO, and its clocks agree with the kernel's."""

from harness import BUILD, TEST_PACKAGES, root_image

PROGRAMS = [BUILD / "user/tests/linux/vdso_clock", BUILD / "user/tests/linux/vdso_clock_dynamic"]


def test_glibc_reads_the_clock_without_a_system_call(boot):
    ebb = boot(programs=PROGRAMS, root=root_image(*TEST_PACKAGES), smp=2)

    for program in PROGRAMS:
        assert ebb.run(program.name).count("ok ") == 3
    assert int(ebb.run("lua5.4 -e 'print(os.time())'")) > 1_600_000_000
