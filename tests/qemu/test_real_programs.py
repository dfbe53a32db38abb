"""Debian's own arm64 programs, with twice as much data as RAM, print what they do on Linux."""

import pytest

from harness import (TEST_PACKAGES, Disk, Ebb, Linux, Machine, busybox_files, fat_image, root_image,
                     swap_image)

PAGES = 512

LUA = b"""
local words, sum = {}, 0
for i = 1, 18000 do words[i] = string.rep(string.format("%08x", i * 2654435761 % 2^32), 25) end
collectgarbage()
for i = #words, 1, -1 do sum = (sum * 31 + words[i]:byte(i % 200 + 1)) % 1000000007 end
print(#words, sum)
"""

SQL = b"""
create table t(id integer primary key, key integer, body text);
with recursive n(i) as (select 1 union all select i + 1 from n where i < 4000)
insert into t select i, i * 7919 % 10007, printf('%01000d', i * i) from n;
create index by_key on t(key);
update t set body = replace(body, '00', 'ab') where id % 10 = 0;
select count(*), sum(key), sum(length(body)), max(substr(body, 990)) from t;
pragma integrity_check;
"""

PIPELINE = b"""#!/bin/busybox sh
seq -w $(printf %0200d 1) 20000 | sort -r | gzip -1 | sha256sum
"""

# memtester's first lines differ, since only Linux is left to let it lock its memory.
MEMTESTER = b"""#!/bin/busybox sh
MEMTESTER_TEST_MASK=7 memtester 4M 1 2>&1 | tr -d '\\b' | sed -n '/^Loop/,$p' | sed 's/:.*ok/ ok/'
"""

# Each line, a part of its output, and the counter that shows its data leaving RAM.
LOADS = {
    "busybox": ("/test/pipeline", "  -\n", "page_outs"),
    "lua": ("lua5.4 /test/words.lua", "18000\t", "page_outs"),
    "memtester": ("/test/memtester", "Done.", "page_outs"),
    "sqlite in memory": ("sqlite3 :memory: '.read /test/fill.sql'", "\nok\n", "page_outs"),
    "sqlite on disk": ("sqlite3 /boot/test.db '.read /test/fill.sql'", "\nok\n", "file_outs"),
}


def machine(folder, **settings):
    files = busybox_files() | {
        "/test/words.lua": LUA, "/test/fill.sql": SQL,
        "/test/pipeline": PIPELINE, "/test/memtester": MEMTESTER}
    disks = [Disk(swap_image(folder / "swap.img")), Disk(fat_image(folder / "fat.img"))]
    return Machine(files=files, disks=disks, root=root_image(*TEST_PACKAGES), **settings)


@pytest.fixture(scope="module")
def on_linux(tmp_path_factory):
    with Linux(machine(tmp_path_factory.mktemp("linux")), fat=True) as linux:
        return {name: linux.run(line) for name, (line, _, _) in LOADS.items()}


# Four emulated cores page slowly, so they get only the two loads with the most going on at once.
@pytest.mark.parametrize("cpu, smp, names", [
    ("cortex-a53", 1, list(LOADS)),
    ("neoverse-n1", 4, ["busybox", "sqlite on disk"]),
])
def test_real_programs_page_and_agree_with_linux(on_linux, tmp_path, cpu, smp, names):
    args = f"vm.pages={PAGES} vm.compress=0 vm.lock_limit=0"
    with Ebb(machine(tmp_path, cpu=cpu, smp=smp, args=args)) as ebb:
        for name in names:
            line, landmark, counter = LOADS[name]
            before = ebb.vmstat()
            output = ebb.run(line)
            assert output == on_linux[name] and landmark in output, name

            after = ebb.wait_until(lambda now: now["swap_used"] == 0)
            assert after[counter] - before[counter] >= PAGES, name
        ebb.run("vmcheck")
