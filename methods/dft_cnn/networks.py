"""The paper's CNN (section 2.3), and the networks that it is compared with (Figure 5)."""

import math

from torch import Tensor, nn

MLP_UNITS = 128
RECURRENT_UNITS = 64
RECURRENT_STEPS = 32

_CELLS = {"rnn": nn.RNN, "lstm": nn.LSTM, "gru": nn.GRU}


def convolutional(
    length: int, *, layers: int, filters: int, kernel: int, stride: int, pool: int, dense: int
) -> nn.Module:
    """Convolution, batch normalisation, ReLU and max pooling, `layers` times, then the head."""
    stages: list[nn.Module] = [nn.Unflatten(1, (1, length))]
    for layer in range(layers):
        stages += [
            # Zeros fill up an input that is shorter than the kernel, so any shape can be tuned.
            nn.ConstantPad1d((0, max(kernel - length, 0)), 0.0),
            nn.Conv1d(filters if layer else 1, filters, kernel, stride),
            nn.BatchNorm1d(filters),
            nn.ReLU(),
            nn.MaxPool1d(pool, ceil_mode=True),
        ]
        length = math.ceil((max(length - kernel, 0) // stride + 1) / pool)
    return nn.Sequential(*stages, nn.Flatten(), *_head(filters * length, dense))


def perceptron(length: int, dense: int) -> nn.Module:
    """A dense layer in place of the convolution."""
    return nn.Sequential(nn.Linear(length, MLP_UNITS), nn.ReLU(), *_head(MLP_UNITS, dense))


def recurrent(length: int, cell: str, dense: int) -> nn.Module:
    """A recurrent layer in place of the convolution. It reads the input in 32 equal steps."""
    width = math.ceil(length / RECURRENT_STEPS)
    return nn.Sequential(
        nn.ConstantPad1d((width * RECURRENT_STEPS - length, 0), 0.0),
        nn.Unflatten(1, (RECURRENT_STEPS, width)),
        _LastState(_CELLS[cell](width, RECURRENT_UNITS, batch_first=True)),
        *_head(RECURRENT_UNITS, dense),
    )


class _LastState(nn.Module):
    def __init__(self, layer: nn.Module) -> None:
        super().__init__()
        self.layer = layer

    def forward(self, steps: Tensor) -> Tensor:
        return self.layer(steps)[0][:, -1]


def _head(inputs: int, dense: int) -> list[nn.Module]:
    """The dense layer and the two logits. The softmax is in the loss and in scoring."""
    return [nn.Linear(inputs, dense), nn.ReLU(), nn.Linear(dense, 2)]
