"""Map the four top-level folders into the `limbload` namespace and build the Cython core."""

import importlib
import math
import os
import re
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import Cython
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = ("compile", "firmware_bridge", "edge", "training")
DATA_SUFFIXES = ("css", "html", "j2", "js", "json", "pyi", "svg", "tflite", "toml", "typed")
DECLARATIONS = Path("build/declarations")
# No fused multiply-add: x86 and ARM must round alike to give the same int8 inputs.
C_FLAGS = ["-g0", "-ffp-contract=off", "-fno-math-errno"]
# Cython's short cuts through the interpreter take an eighth of the compiler's time, and gain
# nothing in code that is mostly C.
UNUSED_SHORT_CUTS = (
    "CYTHON_FAST_THREAD_STATE",
    "CYTHON_UNPACK_METHODS",
    "CYTHON_USE_DICT_VERSIONS",
    "CYTHON_USE_PYLONG_INTERNALS",
    "CYTHON_USE_UNICODE_INTERNALS",
)
# These do little or nothing for each sample, and compile in half the time with less optimisation.
SELDOM_RUN = re.compile(
    r"_support|hops|dsp/filters|gait/(bout|footfalls|lag|mounting|physics|steps|strides)"
    r"|pipeline/(familiarity|packer)|wire/(packets|witmotion|ximu3|xsens)"
)
# Cython's own support code, which would otherwise be compiled into each module that has an array.
SUPPORT_MODULE = "limbload.compile._support"
WORKER_BYTES = 300 << 20  # the most that a Cython or C compiler process takes, with a margin
MODULES_FOR_A_WORKER = 12  # a Cython process grows by some megabytes with each
CYTHON_OPTIONS = {
    "build_dir": "build/cython",
    "include_path": [str(DECLARATIONS)],
    "shared_utility_qualified_name": SUPPORT_MODULE,
    "compiler_directives": {
        "language_level": 3,
        "boundscheck": True,  # or a short list from Python is read past its end
        "wraparound": False,
        "cdivision": True,
        "initializedcheck": False,
        "auto_pickle": False,
        "binding": False,
    },
}


def stage(source: Path, target: Path) -> None:
    """Copy a file only if it has changed, since a newer date would rebuild whatever uses it."""
    if not target.exists() or target.read_bytes() != source.read_bytes():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())


def stage_declarations() -> None:
    """Cython finds a `cimport` by its dotted name, so lay the .pxd files out under that name."""
    for source in [*Path("compile").rglob("*.pxd"), *Path("compile").rglob("__init__.py")]:
        stage(source, DECLARATIONS / "limbload" / source)
    # pip installs Cython anew for each build. Its own .pxd files would then be newer than all that
    # was built before, and adding an extra would compile everything again.
    includes = Path(Cython.__file__).with_name("Includes")
    for source in [*includes.glob("libc/*.pxd"), *includes.glob("cpython/*.pxd")]:
        target = DECLARATIONS / source.relative_to(includes)
        stage(source, target)
        os.utime(target, (0, 0))  # another version of Cython rebuilds everything in any case


def stage_enums() -> None:
    """Write the compiled enums from this checkout's tables, not from an installed limbload's."""
    checkout = sys.modules["limbload"] = ModuleType("limbload")
    checkout.__path__ = [str(Path.cwd())]
    importlib.import_module("limbload.compile.enums").write_enums(DECLARATIONS)


def extension(source: Path) -> Extension:
    module = source.with_suffix("")
    return Extension(
        ".".join(("limbload", *module.parts)),
        [str(source)],
        include_dirs=[str(source.parent), "compile"],
        define_macros=[(name, "0") for name in UNUSED_SHORT_CUTS],
        extra_compile_args=["-O1" if SELDOM_RUN.search(module.as_posix()) else "-O3", *C_FLAGS],
    )


def translate(workers: int) -> list[Extension]:
    """Cython keeps its memory, so it runs only in processes that end before the C is compiled."""
    support = extension(Path("compile/_support.c"))
    with ProcessPoolExecutor(1) as pool:  # cythonize would not give this one to its workers
        translated = pool.submit(cythonize, [support], **CYTHON_OPTIONS).result()
    modules = [extension(source) for source in sorted(Path("compile").rglob("*.pyx"))]
    rounds = math.ceil(len(modules) / (MODULES_FOR_A_WORKER * workers))
    for first in range(rounds):  # each call has new workers
        translated += cythonize(modules[first::rounds], nthreads=workers, **CYTHON_OPTIONS)
    return translated


def worker_count() -> int:
    """One for each core that memory allows: a Pi Zero 2 has four cores, and room for one."""
    limits = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(OSError):
        available = re.findall(r"MemAvailable: *(\d+) kB", Path("/proc/meminfo").read_text())
        limits += [int(kilobytes) << 10 for kilobytes in available]
    with suppress(OSError, ValueError):  # a container's limit, which reads "max" if there is none
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    fitting = [limit // WORKER_BYTES for limit in limits if limit != resource.RLIM_INFINITY]
    return max(1, min([os.cpu_count() or 1, *fitting]))


if __name__ == "__main__":  # Cython's workers may import this file
    stage_declarations()
    stage_enums()
    workers = worker_count()
    setup(
        package_dir={f"limbload.{folder}": folder for folder in FOLDERS},
        packages=[f"limbload.{name}" for name in find_packages() if name.split(".")[0] in FOLDERS],
        package_data={"": [f"**/*.{suffix}" for suffix in DATA_SUFFIXES]},
        include_package_data=False,
        ext_modules=translate(workers),
        options={"build_ext": {"parallel": workers}},
    )
