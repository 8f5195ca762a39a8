"""Whether this machine can run routingkit-cch, the library behind the distance index.

Its x86-64 wheels kill the process with "Illegal instruction" on an older processor, so ask here before importing it.
"""

import importlib
import importlib.util
import platform

_PACKAGE = "routingkit_cch"
_INSTALL = "Install it with `pip install routingkit-cch`; on Linux its wheels need glibc 2.34 or later."


def why_index_cannot_run() -> str | None:
    """The reason, as whole sentences, or None. It tries the import only where that is safe."""
    if importlib.util.find_spec(_PACKAGE) is None:
        return f"The distance index needs the package routingkit-cch, which is not installed. {_INSTALL}"
    if platform.machine().lower() in ("x86_64", "amd64") and not _has_avx2():
        return "The distance index needs a processor with AVX2, which this one lacks."
    try:
        importlib.import_module(_PACKAGE)
    except (ImportError, OSError) as error:
        return f"The distance index needs the package routingkit-cch, which does not load: {error}. {_INSTALL}"
    return None


def _has_avx2() -> bool:
    """NumPy has asked the processor itself. Under an emulator, /proc/cpuinfo describes the host's."""
    features = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    return bool(features["AVX2"])
