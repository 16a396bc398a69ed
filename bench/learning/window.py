"""What a method sees of a decision."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.errors import UserError

_CLOSE_UP_S = 10.0


@dataclass(frozen=True, eq=False)
class Window:
    """The signal just before a decision. It is all that a method sees.

    Parameters
    ----------
    ecg : numpy.ndarray
        One lead, finite, with gaps interpolated. It is in mV, or under the `matched` front end in
        units of a usual QRS complex. It is empty if the method needs only `rr`.
    fs : float
        The sampling rate of `ecg` in Hz, or 0 if `ecg` is empty.
    rr : numpy.ndarray
        Beat-to-beat intervals in seconds, ectopic beats included. Intervals that span a gap in the
        signal or exceed 3 s are left out.
    rr_times_s : numpy.ndarray
        When each interval ends, in seconds from the start of the window.
    duration_s : float
        The window's length in seconds, which is the same for every window of a method in a run.

    Examples
    --------
    >>> import numpy as np
    >>> from bench import Window
    >>> rr = np.full(75, 0.8)
    >>> Window(np.empty(0), 0.0, rr, rr.cumsum(), 60.0)
    <Window of 60 s: 75 intervals>
    """

    ecg: np.ndarray
    fs: float
    rr: np.ndarray
    rr_times_s: np.ndarray
    duration_s: float

    def __repr__(self) -> str:
        ecg = f", ECG at {self.fs:g} Hz" if self.ecg.size else ""
        return f"<Window of {self.duration_s:g} s: {self.rr.size} intervals{ecg}>"

    def plot(self, start_s: float | None = None, end_s: float | None = None) -> Any:
        """Draw the intervals. If there is an ECG, draw it with its beats above them.

        Parameters
        ----------
        start_s, end_s : float, optional
            The part of the ECG to show in close-up, in seconds from the start of the window. If one
            is given, the part lasts 10 s. By default it is the last 10 s.

        Returns
        -------
        matplotlib.axes.Axes
            The top axes of a new figure.

        Examples
        --------
        >>> import numpy as np
        >>> from matplotlib import pyplot
        >>> from bench import Window
        >>> rr = np.full(75, 0.8)
        >>> axes = Window(np.empty(0), 0.0, rr, rr.cumsum(), 60.0).plot()
        >>> axes.get_ylabel()
        'RR (s)'
        >>> pyplot.close(axes.figure)
        """
        from matplotlib import pyplot

        if end_s is None:
            end_s = self.duration_s if start_s is None else start_s + _CLOSE_UP_S
        close_up = max(end_s - _CLOSE_UP_S, 0) if start_s is None else start_s, end_s
        if not max(close_up[0], 0) < min(end_s, self.duration_s):
            raise UserError(
                f"Times count from the window's start, and it lasts {self.duration_s:g} s."
            )
        count = 3 if self.ecg.size else 1
        _, grid = pyplot.subplots(
            count, figsize=(10, 0.8 + 1.9 * count), layout="constrained", squeeze=False
        )
        *ecg_axes, rr_axes = grid[:, 0]
        rr_axes.plot(self.rr_times_s, self.rr, ".-", color="#d55e00", linewidth=0.5)
        rr_axes.set(xlim=(0, self.duration_s), xlabel="Time in the window (s)", ylabel="RR (s)")
        for axes, span, label in zip(
            ecg_axes, (close_up, (0, self.duration_s)), ("ECG, close up", "ECG"), strict=False
        ):
            draw_ecg(axes, self, *span)
            axes.set_ylabel(label)
        if ecg_axes:
            ecg_axes[1].axvspan(*close_up, color="#000000", alpha=0.08)
        return grid[0, 0]


def draw_ecg(axes: Any, window: Window, start_s: float, end_s: float) -> None:
    """Draw part of a window's ECG, with a dot on each beat that starts or ends an interval."""
    times_s = np.arange(window.ecg.size) / window.fs
    shown = (times_s >= start_s) & (times_s <= end_s)
    beats = np.round(np.union1d(window.rr_times_s, window.rr_times_s - window.rr) * window.fs)
    beats = np.intersect1d(beats.astype(int), np.flatnonzero(shown))
    axes.plot(times_s[shown], window.ecg[shown], color="#0072b2", linewidth=0.7)
    axes.plot(times_s[beats], window.ecg[beats], ".", color="#d55e00")
    axes.set_xlim(start_s, end_s)
