"""How every kernel is compiled."""

from numba import njit

# Cached on disk. Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
kernel = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
