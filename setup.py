"""Compiles every module that has marked code. Without a C compiler the install stays pure Python."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

sys.path.insert(0, "host")
from slipwatch_host.compiler.cython import DIRECTIVES, translate_modules

LOWERED = Path("build", "lowered")
TYPED = translate_modules(
    {
        ".".join(path.with_suffix("").parts[1:]).removesuffix(".__init__"): path
        for folder in ("core", "host")
        for path in sorted(Path(folder).rglob("*.py"))
    }
)


def write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


class BuildAfresh(build):
    def run(self) -> None:
        # All that lies there goes into the wheel, even modules that have since been deleted or lost their marks.
        for package in ("slipwatch", "slipwatch_device", "slipwatch_host"):
            for path in Path(self.build_lib, package).rglob("*.*"):
                module = ".".join([*path.relative_to(self.build_lib).parts[:-1], path.name.partition(".")[0]])
                if path.is_file() and (module not in TYPED or path.suffix == ".py"):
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

        by_name = {extension.name.removesuffix(".__init__"): extension for extension in self.extensions}
        for name, translation in TYPED.items():
            target = LOWERED.joinpath(*name.split(".")).with_suffix(".pxd")
            write_if_changed(target, translation.declarations)
            write_if_changed(target.with_suffix(".py"), translation.source)
            for package in target.relative_to(LOWERED).parents[:-1]:
                (LOWERED / package / "__init__.py").open("a").close()  # a new time would compile the core again
            by_name[name.removesuffix(".__init__")].sources = [str(target.with_suffix(".py"))]
        for translated in cythonize(
            [Extension(name, extension.sources) for name, extension in by_name.items()],
            include_path=[str(LOWERED)],
            compiler_directives=DIRECTIVES,
            quiet=True,
        ):
            by_name[translated.name].sources = translated.sources
        return list(by_name.values())


FLAGS = [] if sys.platform == "win32" else ["-O2", "-g0"]

setup(
    ext_modules=[Extension(name, [], extra_compile_args=FLAGS) for name in TYPED],
    cmdclass={"build": BuildAfresh, "build_ext": BuildIfPossible},
)
