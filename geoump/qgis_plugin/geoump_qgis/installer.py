"""Install the geoump that the plugin carries, in an environment of its own. Nothing here needs QGIS."""

from __future__ import annotations

import json
import os
import queue
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Callable, Iterable, Iterator, Mapping, TypeVar

from . import causes, processes
from .causes import InstallError, NetworkError
from .own_geoump import Installed, OwnGeoump, python_in, size_mb
from .pip_settings import hosts, pip_variables, sources
from .pythons import Python, choose_python, pythons_here

DOWNLOAD_MB = 310
DISK_MB = 1100
PEAK_MB = 1600
"""While pip unpacks, the disk also holds each download twice."""
_UPGRADE_MB = 100
_POLL_S = 0.2
_LINES_TO_EXPLAIN = 12
# Unlike `-m compileall`, this does not fail on a file that is not Python, and that its library never imports.
_COMPILE_ALL = (
    "import compileall, re, sys; "
    r"compileall.compile_dir(sys.argv[1], rx=re.compile(r'site-packages.*[/\\]tests[/\\]'), workers=0)"
)

Report = Callable[[float, str], None]
"""Takes the share done, and a few words on what is being done."""
_Item = TypeVar("_Item")


class CancelledError(Exception):
    """The user cancelled."""


class Installer:
    """One attempt. If it fails, whatever was installed before is as it was."""

    def __init__(
        self,
        own: OwnGeoump,
        report: Report,
        cancelled: threading.Event,
        wheels: Path | None = None,
        proxy: Mapping[str, str] = {},
    ) -> None:
        self._own, self._report, self._cancelled = own, report, cancelled
        self._variables = {**pip_variables(wheels), **proxy, "PYTHONUNBUFFERED": "1"}
        self._hosts = hosts(self._variables)
        self._peak_mb = PEAK_MB if self._hosts else DISK_MB

    def install(self, pythons: Iterable[Path] | None = None) -> None:
        try:
            with self._own.locked():
                self._earlier = self._own.installed()
                # Another window may have done it meanwhile.
                if not self._earlier or self._own.fault(self._earlier):
                    self._install_or_undo(pythons_here() if pythons is None else pythons)
        except OSError as error:
            if causes.is_full_disk(str(error)):
                raise causes.full_disk(self._own.home, self._peak_mb) from None
            raise InstallError(
                f"Cannot use {error.filename or self._own.home}: {error.strerror or error}.",
                "Check that you may write and run programs there, or use another QGIS profile.",
            ) from None

    def _install_or_undo(self, pythons: Iterable[Path]) -> None:
        own, keep_downloads = self._own, False
        own.sweep()
        try:
            with own.log.open("w", encoding="utf-8", buffering=1) as self._log:
                self._report(0, "Looking for Python")
                self._python = choose_python(self._until_cancelled(pythons))
                self._folder = Path(tempfile.mkdtemp(prefix="env-", dir=own.home))
                installed = self._build()
            own.adopt(installed)
        except NetworkError:
            keep_downloads = size_mb(own.downloads) >= 1
            raise
        finally:
            self._report(1, "Tidying up")
            own.sweep()
            if not keep_downloads:
                shutil.rmtree(own.downloads, ignore_errors=True)

    def _build(self) -> Installed:
        own, python, folder = self._own, self._python, self._folder
        version, digest = own.version, own.wheel_digest()
        earlier = (
            own.home / self._earlier.folder_name
            if self._earlier and self._earlier.abi == python.abi
            else None
        )
        needed_mb = _UPGRADE_MB if earlier else self._peak_mb
        free_mb = shutil.disk_usage(folder).free / 1e6
        if free_mb + size_mb(own.downloads) < needed_mb:
            raise causes.full_disk(own.home, needed_mb, free_mb)

        self._report(0.01, f"Making an environment with {python.name}")
        self._run([python.program, "-m", "venv", "--without-pip", str(folder)])
        if earlier:
            self._report(0.02, "Taking over the libraries that are installed")
            self._take_over(earlier)
        self._install_packages()
        self._compile_bytecode()
        self._compile_search()
        return Installed(folder.name, version, digest, python.program, python.abi, size_mb(folder))

    def _take_over(self, earlier: Path) -> None:
        """Share the earlier files by hard links. pip replaces a file, and never writes into one."""
        source, target = _libraries(earlier, self._python), _libraries(self._folder, self._python)
        for parent, folders, names in self._until_cancelled(os.walk(source)):
            if Path(parent) == source:
                folders[:] = [name for name in folders if name.partition("-")[0] != "geoump"]
            copy = target / Path(parent).relative_to(source)
            copy.mkdir(exist_ok=True)
            for name in names:
                _link_or_copy(Path(parent, name), copy / name)
        with suppress(FileNotFoundError):
            _link_or_copy(earlier / "pip.whl", self._folder / "pip.whl")

    def _pip(self) -> str:
        """What runs pip, which is never installed."""
        pip = self._python.pip or str(self._folder / "pip.whl")
        if not Path(pip).exists():
            self._report(0.02, "Fetching pip")
            self._run_python(
                "-P", str(Path(__file__).with_name("fetch_pip.py")), pip, *sources(self._variables)
            )
        return str(Path(pip, "pip")) if pip.endswith(".whl") else pip

    def _install_packages(self) -> None:
        pip, scratch, libraries = self._pip(), self._folder / "tmp", _libraries(self._folder, self._python)
        scratch.mkdir()
        packages: list[str] = []

        # pip reports little to a pipe, so the disk shows how far it is.
        def watch(line: str) -> None:
            if line.startswith("Installing collected packages: "):
                packages.extend(line.split(","))
            if packages:
                left = max(len(packages) + before - len(list(libraries.glob("*.dist-info"))), 0)
                self._report(0.4 - 0.1 * left / len(packages), "Unpacking the libraries")
            elif not line:
                done_mb = size_mb(scratch)
                fetching = f"Downloading: {done_mb:.0f} of about {max(done_mb, DOWNLOAD_MB):.0f} MB"
                words = fetching if done_mb >= 1 and self._hosts else "Looking for the libraries"
                self._report(0.03 + 0.27 * min(done_mb / DOWNLOAD_MB, 1), words)

        before = len(list(libraries.glob("*.dist-info")))
        options = ["--only-binary=:all:", "--no-compile", "--no-input", "--disable-pip-version-check"]
        options += ["--no-warn-script-location", "--progress-bar=off", f"--cache-dir={self._own.downloads}"]
        # There, whatever a cancelled pip leaves goes with the environment.
        temporary = dict.fromkeys(["TMPDIR", "TEMP", "TMP"], str(scratch))
        self._run_python(pip, "install", *options, str(self._own.wheel), watch=watch, variables=temporary)
        shutil.rmtree(scratch, ignore_errors=True)
        shutil.rmtree(self._own.downloads, ignore_errors=True)

    def _compile_bytecode(self) -> None:
        """pip would do it on one core, without a word, and for the libraries' tests too."""
        libraries = _libraries(self._folder, self._python)
        total = sum("tests" not in path.relative_to(libraries).parts for path in libraries.rglob("*.py"))
        done = 0

        def watch(line: str) -> None:
            nonlocal done
            done += line.startswith("Compiling ")
            self._report(0.4 + 0.1 * min(done / total, 1), "Preparing the libraries")

        self._run_python("-c", _COMPILE_ALL, str(libraries), watch=watch)

    def _compile_search(self) -> None:
        def watch(line: str) -> None:
            if line.startswith('{"progress"'):
                share = json.loads(line)["progress"]
                self._report(0.5 + 0.5 * share, "Compiling, so that the first plan is quick")

        self._report(0.5, "Compiling, so that the first plan is quick")
        self._run_python("-m", "geoump.warm_up", watch=watch)

    def _run_python(
        self, *arguments: str, watch: Callable[[str], None] | None = None, variables: Mapping[str, str] = {}
    ) -> None:
        self._run([str(python_in(self._folder)), *arguments], watch, variables)

    def _run(
        self,
        command: list[str],
        watch: Callable[[str], None] | None = None,
        variables: Mapping[str, str] = {},
    ) -> None:
        """`watch` gets each line, and an empty one whenever there has been none for a moment."""
        print(causes.without_secrets(f"{time.strftime('%X')} > {' '.join(command)}"), file=self._log)
        process = processes.start(command, self._folder, variables={**self._variables, **variables})
        lines: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=processes.read_lines, args=(process.stdout, lines), daemon=True).start()
        output = []
        try:
            for line in self._until_cancelled(iter(lambda: _next_line(lines), None)):
                if watch:
                    watch(line)
                if line and not line.startswith(("Compiling ", "Listing ", '{"progress"')):
                    output.append(causes.without_secrets(line))
                    print(output[-1], file=self._log)
            process.wait()
        finally:
            processes.end(process)
        if causes.is_full_disk("\n".join(output)):
            raise causes.full_disk(self._own.home, self._peak_mb)
        if process.returncode:
            last = "\n".join(output[-_LINES_TO_EXPLAIN:])
            raise causes.explain(last, self._hosts, self._python.name)

    def _until_cancelled(self, items: Iterable[_Item]) -> Iterator[_Item]:
        for item in items:
            if self._cancelled.is_set():
                raise CancelledError
            yield item


def _next_line(lines: queue.Queue[str | None]) -> str | None:
    try:
        return lines.get(timeout=_POLL_S)
    except queue.Empty:
        return ""


def _libraries(environment: Path, python: Python) -> Path:
    inside = "Lib" if os.name == "nt" else "lib/python{}.{}".format(*python.version)
    return environment / inside / "site-packages"


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
