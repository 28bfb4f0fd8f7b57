"""Compiles every module that has a .pxd beside it. Without a C compiler the install stays pure Python."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

sys.path.insert(0, "tools")
from lowering import lower

LOWERED = Path("build", "lowered")
SHARED = "slipwatch._cython"  # Cython's support code, built once instead of into each module
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "auto_pickle": False,
    "initializedcheck": False,  # an array that is not yet assigned has no length, so the bounds check catches it
    "wraparound": False,  # a negative index is out of bounds, as on a board
    "show_performance_hints": False,
}
TYPED = {
    ".".join(path.with_suffix("").parts[1:]): path
    for folder in ("core", "host")
    for path in sorted(Path(folder).rglob("*.pxd"))
}


def write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


class BuildAfresh(build):
    def run(self) -> None:
        # All that lies there goes into the wheel, even modules that have since been deleted or lost their .pxd.
        for package in ("slipwatch", "slipwatch_device", "slipwatch_host"):
            for path in Path(self.build_lib, package).rglob("*.*"):
                module = ".".join([*path.relative_to(self.build_lib).parts[:-1], path.name.partition(".")[0]])
                if path.is_file() and module not in (SHARED, *TYPED):
                    path.unlink()
        super().run()


class BuildIfPossible(build_ext):
    def run(self) -> None:
        # An editable install must run the files being edited.
        if self.editable_mode or os.environ.get("SLIPWATCH_PURE"):
            self.stay_pure()
            return
        self.parallel = os.cpu_count()
        self.extensions = self.translate()
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            self.warn(f"installing as pure Python, since the C compiler failed: {error}")
            self.stay_pure()

    def stay_pure(self) -> None:
        """Compiled modules need one another, so it is all or none: an earlier build's must go too."""
        for extension in self.extensions:
            Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
        self.extensions = []

    def translate(self) -> list[Extension]:
        from Cython.Build import cythonize

        by_name = {extension.name: extension for extension in self.extensions}
        for name, path in TYPED.items():
            target = LOWERED.joinpath(*path.parts[1:])
            declarations = path.read_text(encoding="utf-8")
            write_if_changed(target, declarations)
            write_if_changed(target.with_suffix(".py"), lower(path.with_suffix(".py").read_text("utf-8"), declarations))
            for package in target.relative_to(LOWERED).parents[:-1]:
                write_if_changed(LOWERED / package / "__init__.py", "")
            by_name[name].sources = [str(target.with_suffix(".py"))]
        by_name[SHARED].sources = [str(LOWERED / "slipwatch" / "_cython.c")]
        for translated in cythonize(
            [Extension(extension.name, extension.sources) for extension in self.extensions],
            include_path=[str(LOWERED)],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
            quiet=True,
        ):
            by_name[translated.name].sources = translated.sources
        return list(by_name.values())


FLAGS = [] if sys.platform == "win32" else ["-O1", "-g0"]  # higher levels double the build and gain little

setup(
    ext_modules=[Extension(name, [], extra_compile_args=FLAGS) for name in [SHARED, *TYPED]],
    cmdclass={"build": BuildAfresh, "build_ext": BuildIfPossible},
)
