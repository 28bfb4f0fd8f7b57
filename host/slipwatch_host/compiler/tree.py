"""The files that a board needs, compiled for its processor."""

import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import slipwatch
import slipwatch_device
from slipwatch.settings import EXCLUSIONS, METHODS, PROTOCOLS
from slipwatch_host.compiler import viper
from slipwatch_host.compiler.front import Front
from slipwatch_host.compiler.front.project import has_marks
from slipwatch_host.compiler.linking import Program, Source
from slipwatch_host.compiler.linking.sources import module_name
from slipwatch_host.errors import InputError

BOARDS = {
    "pico": "armv6m",
    "pico-w": "armv6m",
    "pico2": "armv7emsp",
    "pico2-w": "armv7emsp",
    "esp32": "xtensawin",
    "esp32-s2": "xtensawin",
    "esp32-s3": "xtensawin",
    "esp32-c3": "rv32imc",
    "esp32-c6": "rv32imc",
}
PACKAGES = (slipwatch.__name__, slipwatch_device.__name__)
MPY_VERSION = (6, 3)  # MicroPython 1.23 and later
MAIN = b'''"""Starts the logger. `slipwatch deploy` replaces this file; settings go into slipwatch.conf."""

from slipwatch_device.platforms.boot import main

main()
'''

_LLVM_ARCHITECTURES = ("armv6m", "armv7emsp", "rv32imc")  # llvmlite has no Xtensa
_LLVMLITE_VERSIONS = [(0, minor) for minor in range(45, 51)]  # as in pyproject.toml
_RESIDENT = ("slipwatch", "slipwatch_device.platforms.boot", "slipwatch_device.logger")
_ON_DEMAND = (
    *(f"slipwatch.detect.{method}" for method in METHODS),
    *(f"slipwatch.receivers.{protocol}" for protocol in (*PROTOCOLS, "nmea")),
    EXCLUSIONS,
    "slipwatch.survey",
    "slipwatch_device.platforms.selftest",
)

Tree = dict[str, bytes]  # by path on the board


class Built(NamedTuple):
    path: PurePosixPath  # of the source that it stands in for
    text: str  # all but what LLVM has compiled
    content: bytes


def compile_packages(architecture: str, linked: bool = True, scripts: Sequence[Path] = ()) -> Tree:
    """`scripts` are further modules for the board's top folder, which may use the packages' internals."""
    files = source_files(scripts)
    if linked:
        return {_mpy_name(path): content for path, _, content in build_bundles(files, architecture)}
    compiler, texts = _compiler(), viper_sources(files, _word_bits(architecture))
    return {_mpy_name(path): _compile(compiler, architecture, str(path), text) for path, text in texts.items()}


def viper_sources(files: Mapping[PurePosixPath, Path], word_bits: int | None) -> dict[PurePosixPath, str]:
    """A file without marks stays as it is, so that a traceback names its lines."""
    front = _front(files)
    texts = viper.translate_modules(front, word_bits)
    return {path: texts[module_name(path)] if has_marks(file) else _text(file) for path, file in files.items()}


def build_bundles(files: Mapping[PurePosixPath, Path], architecture: str) -> Iterator[Built]:
    compiler, front = _compiler(), _front(files)
    translations = {}
    if architecture in _LLVM_ARCHITECTURES and not lacks_llvm(architecture):
        from slipwatch_host.compiler.llvm import Llvm

        llvm = Llvm(front, architecture)
        program = _link(files, llvm.modules())
        translations = llvm.translate(program)
    else:
        program = _link(files, viper.translate_modules(front, _word_bits(architecture)))
    for entry, bundle in program.bundles.items():
        translation = translations.get(entry)
        text = program.text(translation.rest if translation else bundle)
        content = _compile(compiler, architecture, entry, text, "-O3")  # without line numbers
        yield Built(program.sources[entry].path, text, translation.put_into(content) if translation else content)


def lacks_llvm(architecture: str) -> bool:
    """Whether this board would gain by LLVM, which is not installed."""
    if architecture not in _LLVM_ARCHITECTURES:
        return False
    try:
        metadata.version("pyelftools")
        major, minor = map(int, metadata.version("llvmlite").split(".")[:2])  # numba may have brought any version
    except metadata.PackageNotFoundError:
        return True
    return (major, minor) not in _LLVMLITE_VERSIONS


def source_files(scripts: Sequence[Path]) -> dict[PurePosixPath, Path]:
    """From the installed sources, which a wheel ships beside its compiled modules."""
    files = {PurePosixPath(script.name): script for script in scripts}
    for package in (slipwatch, slipwatch_device):
        root = Path(package.__path__[0])
        for source in sorted(root.rglob("*.py")):
            if not source.name.startswith("linux"):
                files[PurePosixPath(source.relative_to(root.parent).as_posix())] = source
    return files


def _front(files: Mapping[PurePosixPath, Path]) -> Front:
    modules = {module_name(path): file for path, file in files.items()}
    return Front(modules, modules, for_board=True)


def _link(files: Mapping[PurePosixPath, Path], texts: Mapping[str, str]) -> Program:
    sources = [Source(path, texts[module_name(path)]) for path in files]
    scripts = [source.name for source in sources if len(source.path.parts) == 1]
    return Program(sources, _RESIDENT, [*_ON_DEMAND, *scripts])


def _word_bits(architecture: str) -> int:
    return 32 if architecture in BOARDS.values() else 64  # the others are computers, for tests


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")


def _mpy_name(path: PurePosixPath) -> str:
    return str(path.with_suffix(".mpy"))


def _compile(compiler: str, architecture: str, name: str, text: str, *options: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        source, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        source.write_text(text, encoding="utf-8")
        command = [compiler, f"-march={architecture}", *options, "-s", name, "-o", str(output), str(source)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise InputError(f"mpy-cross cannot compile {name} for {architecture}: {' '.join(done.stderr.split())}")
        return output.read_bytes()


def write_tree(tree: Tree, folder: Path) -> None:
    for name, content in tree.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _compiler() -> str:
    try:
        import mpy_cross
    except ImportError:
        raise InputError("mpy-cross is not installed: run `pip install mpy-cross`") from None
    mpy_cross.fix_perms()
    banner = subprocess.run([mpy_cross.mpy_cross, "--version"], capture_output=True, text=True, check=False).stdout
    if "mpy v{}.{}".format(*MPY_VERSION) not in banner:
        raise InputError("this mpy-cross writes another format: run `pip install 'mpy-cross>=1.24,<1.30'`")
    return str(mpy_cross.mpy_cross)
