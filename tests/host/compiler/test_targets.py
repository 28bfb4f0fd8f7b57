"""What each target makes of marked code does what plain Python does. tests/runtimes has them run real logs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from runtimes import RuntimeFault, run_installed, run_linked, run_machine_code
from support import random_measurements
from support.marked_samples import CONSTRUCTS, HEADING, random_orders
from support.needs import need_module, need_program
from support.paths import ROOT

from slipwatch.settings import METHODS
from slipwatch_host.compiler.cython import DIRECTIVES, translate_modules

CALLS = "import samples; samples.constructs(); samples.orders()"


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    path = tmp_path_factory.mktemp("samples") / "samples.py"
    path.write_text(HEADING + CONSTRUCTS + random_orders(1, 60))
    return path


@pytest.fixture(scope="module")
def expected(samples):
    return run_installed(CALLS, samples.parent)


def test_viper(samples, expected, tmp_path):
    need_program("micropython")
    assert run_linked(CALLS, tmp_path, [samples]) == expected


@pytest.mark.parametrize("architecture", ["armv6m", pytest.param("rv32imc", marks=pytest.mark.slow)])
def test_machine_code_and_that_the_harness_sees_a_stray_index(samples, expected, tmp_path, architecture):
    need_module("llvmlite")
    need_module("unicorn")
    assert run_machine_code(CALLS, tmp_path, architecture, [samples]) == expected
    for index in (-1, 4):
        with pytest.raises(RuntimeFault, match=f"machine code used 1 bytes at {index} in an array of 4"):
            run_machine_code(f"import samples; samples.cell_at({index})", tmp_path, architecture, [samples])


@pytest.mark.slow
def test_cython(samples, expected, tmp_path):
    need_module("Cython")
    need_program("gcc")
    package = tmp_path / "slipwatch"
    package.mkdir()
    for name in ("arithmetic", "columns", "marks"):
        shutil.copy(ROOT / "core" / "slipwatch" / f"{name}.py", package)
    shutil.copy(samples, package)
    (package / "__init__.py").write_text('"""A package of samples."""')
    files = {f"slipwatch.{path.stem}".removesuffix(".__init__"): path for path in package.iterdir()}
    (translation,) = translate_modules(files).values()
    (package / "__init__.py").write_text(translation.source)
    (package / "__init__.pxd").write_text(translation.declarations)
    (package / "samples.py").unlink()
    build = (
        "from Cython.Build import cythonize; from setuptools import Extension, setup\n"
        f"options = {DIRECTIVES}\n"
        "(module,) = cythonize(Extension('slipwatch', ['slipwatch/__init__.py']), compiler_directives=options)\n"
        "setup(ext_modules=[Extension('slipwatch.__init__', module.sources, extra_compile_args=['-O0'])], packages=[])"
    )
    subprocess.run([sys.executable, "-c", build, "build_ext", "--inplace"], cwd=tmp_path, check=True)
    calls = CALLS.replace("import samples", "from slipwatch import samples")
    assert run_installed(f"{calls}; assert samples.__file__.endswith('.so')", tmp_path) == expected


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 4), marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", METHODS)
def test_wild_measurements_give_the_same_events_within_bounds(tmp_path, method, seeds):
    need_module("llvmlite")
    need_module("unicorn")
    code = (
        f"import json; from random_measurements import play; print(json.dumps([play(n, {method!r}) for n in {seeds}]))"
    )
    events = json.loads(run_machine_code(code, tmp_path, "armv6m", [Path(random_measurements.__file__)]))
    assert events == [random_measurements.play(seed, method) for seed in seeds]
    assert sum(map(len, events)) > 10
