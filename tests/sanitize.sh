#!/bin/sh
# Builds the native code with AddressSanitizer and bounds checks, and runs the tests against it.
# Needs GCC on Linux, and the development environment on PATH. Arguments go to pytest.
#
# The engine indexes raw pointers into NumPy arrays, which only AddressSanitizer can check. The
# compiler's bounds checks cover C arrays. Cython's own checks are on in every build.
set -eu
cd "$(dirname "$0")/.."
root=$PWD/build/sanitize
site_packages='import sysconfig; print(sysconfig.get_path("purelib"))'

# An environment that borrows the dependencies, but not the editable install.
python -m venv --without-pip "$root/env"
site=$("$root/env/bin/python" -c "$site_packages")
python -c "$site_packages" > "$site/dependencies.pth"
python -m pip install --quiet --no-build-isolation --no-deps --upgrade --target "$site" \
  -Cbuild-dir="$root/build" \
  -Csetup-args=-Doptimization=1 \
  -Csetup-args=-Db_sanitize=address,bounds \
  -Csetup-args=-Db_lundef=false \
  -Csetup-args=-Dc_args=-g1 \
  .
grep -q __asan_report "$site"/priorkit_ext/engine/native.*.so

# Python itself is not instrumented, so the runtime is loaded first; C++ exceptions need libstdc++.
runtime="$(${CC:-gcc} -print-file-name=libasan.so) $(${CC:-gcc} -print-file-name=libstdc++.so.6)"
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
export PYTHONMALLOC=malloc
# With the default capture, a report would be lost along with the process.
LD_PRELOAD=$runtime exec "$root/env/bin/python" -m pytest --capture=sys -m "not deep" "$@"
