"""The cosine transform of one series, or of several that run side by side, in bands."""

import numpy as np
from scipy import fft

_NEIGHBOURS = 2  # Bands on each side, over which a spectrum is smoothed.


class Spectrum:
    """Each series is transformed alone, and a band holds a range of frequencies of all.

    The frequency 0 comes first, and is in no band.
    """

    def __init__(self, series: np.ndarray) -> None:
        """`series` has a code for each row, in the order of time."""
        order = np.argsort(series, kind="stable")
        sizes = np.bincount(series)
        self._blocks = [  # Of series x rows, for each length.
            order[sizes[series[order]] == size].reshape(-1, size)
            for size in np.unique(sizes[sizes > 0])
        ]
        longest = sizes.max()
        frequencies = np.empty(len(series))
        for block in self._blocks:
            frequencies[block] = np.arange(block.shape[1]) * longest / block.shape[1]
        self._order = np.argsort(frequencies, kind="stable")
        firsts = frequencies[self._order].searchsorted(_band_starts(int(longest)))
        # Where each begins. Series of one row have no waves, but a band must exist.
        self.bands = np.unique(firsts.clip(max=len(series) - 1))
        self._is_single = longest == len(series)

    def cosines(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        if self._is_single:
            return fft.dct(values, norm="ortho")
        found = np.empty(values.shape)
        for block in self._blocks:
            found[..., block] = fft.dct(values[..., block], norm="ortho")
        return found.take(self._order, axis=-1)

    def powers(self, squares: np.ndarray) -> np.ndarray:
        """The mean in the bands near each cosine. Frequency 0 has the first band's."""
        widths = np.diff(self.bands, append=squares.shape[-1])
        places = np.arange(len(self.bands))
        is_near = np.abs(places - places[:, np.newaxis]) <= _NEIGHBOURS
        sums = np.add.reduceat(squares, self.bands, axis=-1)
        means = sums @ is_near / (widths @ is_near)
        widths[0] += self.bands[0]
        return np.repeat(means, widths, axis=-1)

    def rows(self, cosines: np.ndarray) -> np.ndarray:
        """The inverse of `cosines`."""
        if self._is_single:
            return fft.idct(cosines, norm="ortho")
        found = cosines.take(np.argsort(self._order), axis=-1)
        for block in self._blocks:
            found[..., block] = fft.idct(found[..., block], norm="ortho")
        return found


def _band_starts(n_rows: int) -> np.ndarray:
    """A band is a tenth as wide as its frequency, and at most a 64th of them all."""
    starts = [1]
    while (start := starts[-1] + max(1, min(starts[-1] // 10, n_rows // 64))) < n_rows:
        starts.append(start)
    return np.array(starts)
