"""Lets pytest run the cmocka programs: each test_NAME.c stands for build/host/test_NAME."""

import re
import subprocess

import pytest

from harness import BUILD, ROOT

TIMEOUT_SECONDS = 600


def pytest_collect_file(parent, file_path):
    if file_path.match("test_*.c"):
        return CmockaSource.from_parent(parent, path=file_path)
    return None


class CmockaSource(pytest.File):
    def collect(self):
        yield CmockaProgram.from_parent(self, name=self.path.stem)


class CmockaProgram(pytest.Item):
    def runtest(self):
        done = subprocess.run([BUILD / "host" / self.name], cwd=ROOT, timeout=TIMEOUT_SECONDS,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, text=True, errors="replace")
        started = len(re.findall(r"\[ RUN      \]", done.stdout))
        passed = len(re.findall(r"\[       OK \]", done.stdout))
        # A sanitizer can fail the program after its last case has passed.
        failed = max(started - passed, 1) if done.returncode != 0 or not passed else 0

        self.user_properties.append(("cases", (passed, failed)))
        if failed:
            pytest.fail(f"status {done.returncode}\n{done.stdout[-20000:]}", pytrace=False)

    def reportinfo(self):
        return self.path, 0, self.name
