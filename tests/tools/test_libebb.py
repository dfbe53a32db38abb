"""libebb as a porter meets it: the archives, the installation and the example."""

import os
import re
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT

CROSS = os.environ.get("CROSS_COMPILE", "aarch64-linux-gnu-")
TOOL_PREFIXES = {"host": "", "aarch64": CROSS, "arm": "arm-none-eabi-"}
HEADERS = sorted(path.name for path in (ROOT / "mm/include/ebb").glob("*.h"))

each_target = pytest.mark.parametrize("target", TOOL_PREFIXES)


def run(*command, check=True, prefix=None, **options):
    settings = {"MAKEFLAGS": "", "PKG_CONFIG_PATH": "",
                "PKG_CONFIG_LIBDIR": f"{prefix}/lib/pkgconfig"}
    done = subprocess.run(command, capture_output=True, text=True, timeout=600,
                          env=os.environ | settings, **options)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def inspect(tool, target, *options):
    return run(TOOL_PREFIXES[target] + tool, *options, BUILD / "lib" / target / "libebb.a").stdout


def symbols(target, option):
    return set(inspect("nm", target, "--extern-only", "--just-symbols", option).split())


@each_target
def test_every_external_name_starts_with_ebb(target):
    defined = symbols(target, "--defined-only")
    assert "ebb_fault" in defined
    assert [name for name in defined if not name.startswith("ebb_")] == []


@each_target
def test_it_needs_only_four_string_functions_and_the_compiler_s_arithmetic(target):
    needed = symbols(target, "--undefined-only") - symbols(target, "--defined-only")
    allowed = r"mem(cpy|move|set|cmp)|_GLOBAL_OFFSET_TABLE_|__aeabi_\w+|__(popcount|ctz|clz)[sd]i2"
    assert [name for name in needed if not re.fullmatch(allowed, name)] == []


@each_target
def test_it_has_no_writable_data(target):
    sections = re.findall(r"^(\.\S+) +(\d+)", inspect("size", target, "-A"), re.MULTILINE)
    assert any(name.startswith(".text") for name, _ in sections)
    assert [name for name, size in sections
            if int(size) and re.match(r"\.t?(data|bss)(?!\.rel\.ro)", name)] == []


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed in one place and then moved, as a package is."""
    folder = tmp_path_factory.mktemp("install")
    run("make", "install", f"BUILD={os.path.relpath(BUILD, ROOT)}", "PREFIX=/opt/ebb",
        f"DESTDIR={folder}/a porter's stage", cwd=ROOT)
    return (folder / "a porter's stage/opt/ebb").rename(folder / "prefix")


@pytest.fixture
def example(tmp_path):
    ignored = shutil.ignore_patterns("host-port", "check-mmu")
    return shutil.copytree(ROOT / "examples/host-port", tmp_path / "example", ignore=ignored)


def test_the_kernel_is_installed(prefix):
    assert (prefix / "share/ebb/kernel8.img").read_bytes() == (BUILD / "kernel8.img").read_bytes()


def test_each_installed_header_stands_alone(prefix):
    for header in HEADERS:
        run("gcc", "-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-ffreestanding",
            "-fsyntax-only", f"-I{prefix}/include", "-xc", "-", input=f"#include <ebb/{header}>\n")


def test_a_program_links_against_the_aarch64_archive(prefix, tmp_path):
    flags = run("pkg-config", "--cflags", "--libs", "ebb-aarch64", prefix=prefix).stdout.split()
    source = '#include <ebb/ebb.h>\nint main(void) { return ebb_tunable_find("vm.policy") < 0; }'
    run(CROSS + "gcc", "-static", "-o", tmp_path / "program", "-xc", "-", *flags, input=source)
    run("qemu-aarch64", tmp_path / "program")


def test_the_example_pages_four_times_its_frames_and_its_pmap_conforms(prefix, example):
    output = run("make", "run", "check", cwd=example, prefix=prefix).stdout
    summary = re.search(r"verified (\d+) pages in (\d+) frames: (\d+) page-outs, (\d+) page-ins",
                        output)
    pages, frames, page_outs, page_ins = map(int, summary.groups())
    assert pages == 4 * frames
    assert min(page_outs, page_ins) >= 2 * (pages - frames)
    assert "the pmap conforms" in output


def test_the_example_says_how_to_install_a_missing_library(example, tmp_path):
    done = run("make", "run", cwd=example, prefix=tmp_path, check=False)
    assert done.returncode != 0
    assert "make install PREFIX=DIR" in done.stderr
