"""The system calls mean on Ebb what they mean on Linux, which runs the same programs."""

from harness import BUILD

AREAS = ["memory", "pointer", "process", "signal", "thread"]
PROGRAMS = [BUILD / f"user/tests/linux/semantics_{area}" for area in AREAS]
PROGRAMS += [BUILD / "user/tests/basics", BUILD / "user/tests/basics32"]

MACHINES = [dict(cpu="cortex-a53"), dict(cpu="neoverse-n1", smp=4)]


def outputs(guest):
    return [guest.run(f"/bin/{program.name}") for program in PROGRAMS]


def test_programs_behave_as_on_linux(boot, boot_linux):
    expected = outputs(boot_linux(programs=PROGRAMS))

    for machine in MACHINES:
        ebb = boot(programs=PROGRAMS, args="vm.pages=2048 vm.compress=0", **machine)
        assert outputs(ebb) == expected

        # Memory is plentiful, so these are the pages that the programs evicted on purpose.
        counters = ebb.wait_until(lambda now: now["swap_used"] == 0)
        assert counters["page_outs"] >= 50 and counters["page_ins"] >= 50
        ebb.run("vmcheck")
