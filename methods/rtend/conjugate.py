"""Scaled conjugate gradient (Møller, 1993): no line search and no learning rate."""

from collections.abc import Callable

import numpy as np

PROBE = 5e-5
FIRST_DAMPING = 5e-7
GRADIENT_TOLERANCE = 1e-9
MAX_DAMPING = 1e20


def scaled_conjugate_gradient(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray, steps: int
) -> np.ndarray:
    """Minimise a function that returns its value and gradient. The value never rises."""
    point = start
    loss, gradient = objective(point)
    direction = -gradient
    damping = FIRST_DAMPING
    moved = True
    for step in range(1, steps + 1):
        descent = -np.vdot(direction, gradient)
        if abs(descent) < GRADIENT_TOLERANCE**2 or damping > MAX_DAMPING:
            break
        length_squared = np.vdot(direction, direction)
        if moved:
            probe = PROBE / np.sqrt(length_squared)
            _, probed = objective(point + probe * direction)
            curvature = np.vdot(direction, probed - gradient) / probe
        if curvature + damping * length_squared <= 0:
            damping = -2 * curvature / length_squared
        damped = curvature + damping * length_squared

        trial = point + descent / damped * direction
        trial_loss, trial_gradient = objective(trial)
        # The fall in loss, as a share of what the quadratic model promised.
        agreement = 2 * damped * (loss - trial_loss) / descent**2
        moved = agreement >= 0
        if moved:
            restart = step % point.size == 0
            carry = 0 if restart else np.vdot(trial_gradient, trial_gradient - gradient) / descent
            point, loss, gradient = trial, trial_loss, trial_gradient
            direction = carry * direction - gradient
        if agreement >= 0.75:
            damping /= 4
        elif agreement < 0.25:
            damping += damped * (1 - agreement) / length_squared
    return point
