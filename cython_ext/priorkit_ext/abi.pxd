# A compiled plugin publishes this number as `priorkit_abi` in its entry module.
# It is compiled in, so it tells which contract the plugin was built against.
cdef enum:
    ABI = 1
