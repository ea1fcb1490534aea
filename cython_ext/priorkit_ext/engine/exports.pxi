"""Serves plugins that were compiled when each contract file was an extension of its own."""

import sys

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer, PyCapsule_New

_signatures = {}  # a capsule does not own its name


def exported_functions():
    """Return the engine's C functions, under the signatures that such a plugin asks for."""
    found = {}
    for name, capsule in sys.modules[__name__].__pyx_capi__.items():
        signature = PyCapsule_GetName(capsule)
        released = signature.replace(b"6engine_6native_Term", b"5terms_Term")
        released = released.replace(b"6engine_6native_Owner", b"6memory_Owner")
        released = _signatures.setdefault(name, released)
        found[name] = PyCapsule_New(PyCapsule_GetPointer(capsule, signature), released, NULL)
    return found
