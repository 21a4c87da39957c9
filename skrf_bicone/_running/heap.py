"""A solve makes and drops many arrays of about a megabyte, which is the worst size for glibc's allocator."""

import functools

import numpy as np

_BYTES = 16 * 2**20  # more than a batch's arrays, and under the 32 MB at which glibc stops adapting


@functools.cache
def warm_heap() -> None:
    """Make and drop one large array, whose pages are never touched.

    glibc keeps freed memory up to twice the largest block that it has seen freed (mallopt(3),
    M_MMAP_THRESHOLD). Otherwise it returns each batch's arrays to the system, and a fifth of a study's
    time goes to faulting them in again. With other allocators this does nothing.
    """
    np.empty(_BYTES, np.uint8)
