"""libebb as a porter meets it: the archives, the installation and the examples."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT

CROSS = os.environ.get("CROSS_COMPILE", "aarch64-linux-gnu-")
TOOL_PREFIXES = {"host": "", "aarch64": CROSS, "arm": "arm-none-eabi-"}
HEADERS = sorted(path.name for path in (ROOT / "mm/include/ebb").glob("*.h"))

# The sources of the parts that the bare-metal example has no use for.
UNUSED_PARTS = ["file/*", "pool/*", "limit/*", "inspect/*", "verify/conformance",
                "swap/encryption", "swap/trim", "swap/compaction"]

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


@pytest.mark.parametrize("column, target", [(1, "aarch64"), (2, "arm")])
def test_the_guide_states_the_size_of_the_code_to_within_a_fifth(column, target):
    row = re.search(r"\| code and constants \| (\d+) KiB \| (\d+) KiB",
                    (ROOT / "docs/porting.md").read_text())
    code_bytes = int(inspect("size", target, "-t").splitlines()[-1].split()[0])
    assert int(row[column]) * 1024 == pytest.approx(code_bytes, rel=0.2)


def make(*arguments):
    return run("make", f"BUILD={os.path.relpath(BUILD, ROOT)}", *arguments, cwd=ROOT)


def test_the_32_bit_archive_passes_the_tests_of_mm():
    output = make("test-32bit").stdout
    assert "[       OK ] memory_matches_the_model\n" in output
    assert output.count("[       OK ]") == output.count("[ RUN      ]")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed in one place and then moved, as a package is."""
    folder = tmp_path_factory.mktemp("install")
    make("install", "PREFIX=/opt/my ebb", f"DESTDIR={folder}/a porter's stage")
    return (folder / "a porter's stage/opt/my ebb").rename(folder / "the prefix")


def flags(prefix, package="ebb"):
    return shlex.split(run("pkg-config", "--cflags", "--libs", package, prefix=prefix).stdout)


@pytest.fixture(params=["host-port", "cortex-a"])
def example(request, prefix, tmp_path):
    return shutil.copytree(prefix / "share/doc/ebb/examples" / request.param, tmp_path / "my port")


def test_the_kernel_is_installed(prefix):
    assert (prefix / "share/ebb/kernel8.img").read_bytes() == (BUILD / "kernel8.img").read_bytes()


@pytest.mark.parametrize("compiler", ["gcc -xc -std=c11", "g++ -xc++ -std=c++11"])
def test_each_installed_header_stands_alone(prefix, compiler):
    for header in HEADERS:
        run(*compiler.split(), "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror",
            "-ffreestanding", "-fsyntax-only", f"-I{prefix}/include", "-",
            input=f"#include <ebb/{header}>\n")


def test_cpp_links_with_every_function_of_every_header(prefix, tmp_path):
    source = "".join(f"#include <ebb/{header}>\n" for header in HEADERS)
    declared = run("gcc", "-E", f"-I{prefix}/include", "-xc", "-", input=source).stdout
    functions = set(re.findall(r"\b(ebb_\w+)\(", declared)) & symbols("host", "--defined-only")
    assert {"ebb_create", "ebb_pmap_conformance"} <= functions
    source += "".join(f"auto use_{name} = &{name};\n" for name in functions) + "int main() {}\n"
    run("g++", "-std=c++20", "-o", tmp_path / "program", "-xc++", "-", *flags(prefix), input=source)


def test_the_version_macros_agree_with_pkg_config(prefix):
    version = run("pkg-config", "--modversion", "ebb", prefix=prefix).stdout.strip()
    major, minor, patch = version.split(".")
    run("gcc", "-fsyntax-only", f"-I{prefix}/include", "-xc", "-", input=f"""#include <ebb/ebb.h>
        #if EBB_VERSION != EBB_VERSION_OF({major}, {minor}, {patch})
        #error
        #endif""")


def test_the_installed_docs_have_no_dead_links(prefix):
    links = [(page, target) for page in prefix.rglob("*.md")
             for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert links
    assert [target for page, target in links if not (page.parent / target).exists()] == []


def test_a_program_links_against_the_aarch64_archive(prefix, tmp_path):
    source = '#include <ebb/ebb.h>\nint main(void) { return ebb_tunable_find("vm.policy") < 0; }'
    run(CROSS + "gcc", "-static", "-o", tmp_path / "program", "-xc", "-",
        *flags(prefix, "ebb-aarch64"), input=source)
    run("qemu-aarch64", tmp_path / "program")


def test_an_example_pages_four_times_its_frames_and_its_pmap_conforms(prefix, example):
    output = run("make", "run", "check", "CFLAGS=-O2 -Wall -Werror", cwd=example,
                 prefix=prefix).stdout
    summary = re.search(r"verified (\d+) pages in (\d+) frames: (\d+) page-outs, (\d+) page-ins",
                        output)
    pages, frames, page_outs, page_ins = map(int, summary.groups())
    assert pages >= 4 * frames
    assert min(page_outs, page_ins) >= 2 * (pages - frames)
    assert "the pmap conforms" in output


@pytest.fixture(scope="module")
def bare_metal(prefix, tmp_path_factory):
    """The folder of the bare-metal example, built with a link map."""
    folder = shutil.copytree(prefix / "share/doc/ebb/examples/cortex-a",
                             tmp_path_factory.mktemp("bare") / "port")
    run("make", "pager.elf", "CFLAGS=-O2 -Wl,-Map=pager.map", cwd=folder, prefix=prefix)
    return folder


def defined_in(*files):
    return set(run("arm-none-eabi-nm", "--extern-only", "--defined-only", "--just-symbols",
                   *files).stdout.split())


def test_the_bare_metal_example_links_nothing_of_a_part_that_it_does_not_use(bare_metal):
    linked = defined_in(bare_metal / "pager.elf")
    assert "ebb_fault" in linked
    for part in UNUSED_PARTS:
        objects = [BUILD / "lib/arm" / source.relative_to(ROOT).with_suffix(".o")
                   for source in (ROOT / "mm").glob(f"{part}.c")]
        assert objects, part
        assert linked & defined_in(*objects) == set()


def test_the_bare_metal_example_links_at_most_110_kib_of_libebb(bare_metal):
    kept = (bare_metal / "pager.map").read_text().partition("Linker script and memory map")[2]
    sizes = re.findall(r"^ \.(?:text|rodata)\S*\s+0x\w+ +(0x\w+) .*libebb\.a\(", kept,
                       re.MULTILINE)
    assert 50 * 1024 < sum(int(size, 16) for size in sizes) <= 110 * 1024


def test_an_example_says_how_to_install_a_missing_library(example, tmp_path):
    done = run("make", "run", cwd=example, prefix=tmp_path, check=False)
    assert done.returncode != 0
    assert re.search(r"make install\S* PREFIX=DIR", done.stderr)
