"""What `top` shows on a terminal of 80 by 24."""

import re

import pyte

FRAME_START = b"\x1b[H"
FRAME_END = r"\x1b\[J"
BYTES_A_SECOND = 115200 // 10
QUEUES = ("active", "inactive", "laundry", "cache", "free", "wired")


def screen_of(output):
    screen = pyte.Screen(80, 24)
    pyte.ByteStream(screen).feed(output)
    return "\n".join(screen.display)


def test_top_shows_queues_flows_and_the_largest_processes(boot):
    ebb = boot(args="vm.pages=2048")
    ebb.run("memload verify --size 64K --hold 600 & " * 7 + "demo 100000 &")
    ebb.wait_until(lambda counters: counters["page_ins"] > 0)
    ebb.run("top 0.5 2")
    output = ebb.console.received
    output = output[:output.rindex(b"\x1b[J") + 3]
    screen = screen_of(output)

    assert re.match(r"Ebb .* stall \d+%", screen), "the title has scrolled away"
    pages = {name: int(count) for name, count in
             re.findall(r"(?m)^(\w+) +\[[# ]+\] +\d+% +(\d+)", screen)}
    assert sum(pages[queue] for queue in QUEUES) == 2048
    assert pages["swap"] >= 1024 and "pool" in pages
    assert re.search(r"(?m)^free .*\[[# ]+\|[# ]+\] \d+", screen)
    assert re.search(r"active .*> inactive .*> laundry .*> cache .*> free", screen)
    assert sum(map(int, re.search(r"swap in +(\d+) out +(\d+)", screen).groups())) > 0
    assert re.findall(r"(?m)(demo|memload) *$", screen) == ["demo"] + ["memload"] * 4
    assert len(output) - output.rindex(FRAME_START) < BYTES_A_SECOND / 5


def test_q_and_ctrl_c_leave_top(boot):
    ebb = boot(disks=[])
    for key in "q\x03":
        ebb.start("top 600")
        ebb.expect(FRAME_END)
        ebb.send(key)
        assert ebb.finish().status == 0
