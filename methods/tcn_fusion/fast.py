"""The same encoder, arranged for one CPU core.

Activations are matrices with a row for each moment and a column for each channel. A causal
convolution is then a sum of three shifted matrix products, with no padding or reordering. Rows
that drop the same channels run together, and those channels are never computed.
"""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from .network import Block, Seq2Vec

# Kept channels are filled up with zeroed ones to a multiple of this. Every new shape costs the
# matrix library a compilation, and a part-filled vector register is no faster than a full one.
_LANES = 8


def has_bfloat16() -> bool:
    """Whether this CPU multiplies bfloat16 in hardware. Emulation is slower than float32."""
    return getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


class FastSeq2Vec(Seq2Vec):
    """Gives `Seq2Vec`'s outputs and gradients, with activations in `dtype`."""

    def __init__(self, dtype: torch.dtype, sharing: int = 1) -> None:
        super().__init__(sharing)
        self.dtype = dtype

    def forward(self, ecg: Tensor) -> list[Tensor]:
        groups = ecg.to(self.dtype).split(self.sharing)
        masks = [self.draw_masks(block, ecg) for block in self.blocks] if self.training else []
        weights = [_Weights.of(block) for block in self.blocks]
        encoded = [
            self._encode(group, weights, [mask[index] for mask in masks])
            for index, group in enumerate(groups)
        ]
        attention = self.attend(torch.cat([group.scores for group in encoded]))
        vectors = [
            [*group.pooled, _WeightedSum.apply(group.states, shares)[:, group.order.argsort()]]
            for group, shares in zip(encoded, attention.split(self.sharing), strict=True)
        ]
        return [torch.cat(parts) for parts in zip(*vectors, strict=True)]

    def _encode(self, ecg: Tensor, weights: list["_Weights"], masks: list[Tensor]) -> "_Encoded":
        """Run rows that share their masks. They are interleaved, so one step in time is `rows`."""
        rows = len(ecg)
        x, order, pooled = ecg.T.reshape(-1, 1), torch.zeros(1, dtype=torch.long), []
        for index, block in enumerate(self.blocks):
            mask = masks[index] if masks else torch.ones(2, block.channels)
            chosen, next_order = weights[index].choose(order, mask)
            x, input_mean = _BlockPass.apply(x, rows, block.dilation, *chosen)
            pooled.append(input_mean[:, order.argsort()])
            order = next_order
        hidden = nn.functional.linear(
            x,
            self.attention_hidden.weight[:, order].to(self.dtype),
            self.attention_hidden.bias.to(self.dtype),
        )
        scores = hidden.tanh_() @ self.attention_score.weight.T.to(self.dtype)
        return _Encoded(pooled[1:], x, order, scores.view(-1, rows).T.float())


@dataclass(frozen=True)
class _Encoded:
    """A group's block means, last activations, the channel in each of their columns, and scores."""

    pooled: list[Tensor]
    states: Tensor
    order: Tensor
    scores: Tensor


@dataclass(frozen=True)
class _Weights:
    """A block's three kernels, by tap, input and output, and their biases."""

    kernels: list[Tensor]
    biases: list[Tensor]

    @classmethod
    def of(cls, block: Block) -> "_Weights":
        layers: list[Any] = [block.first, block.second, block.shortcut]
        kernels = [layer.weight.permute(2, 1, 0).contiguous() for layer in layers]
        return cls(kernels, [layer.bias for layer in layers])

    def choose(self, inputs: Tensor, masks: Tensor) -> tuple[list[Tensor], Tensor]:
        """The kernels and biases of the channels that dropout keeps, and the order of the output.

        The output has its kept channels first, so that they join the shortcut as one slice.
        Dropout's factor goes into the weights, since ReLU commutes with it.
        """
        orders = masks.argsort(dim=1, descending=True, stable=True)
        counts = [-(-max(count, 1) // _LANES) * _LANES for count in (masks > 0).sum(1).tolist()]
        middle, last = orders[0, : counts[0]], orders[1, : counts[1]]
        chosen = [
            *self._cut(0, middle, inputs, masks[0, middle]),
            *self._cut(1, last, middle, masks[1, last]),
            *self._cut(2, orders[1], inputs, torch.ones(1)),
        ]
        return chosen, orders[1]

    def _cut(self, layer: int, outputs: Tensor, inputs: Tensor, factors: Tensor) -> list[Tensor]:
        kernel = self.kernels[layer].index_select(1, inputs)
        kernel = kernel.gather(2, outputs.expand(len(kernel), len(inputs), -1))
        return [kernel * factors, self.biases[layer].index_select(0, outputs) * factors]


class _BlockPass(torch.autograd.Function):
    """A block, and its input's mean over time. By hand, sums happen in place or in a product."""

    @staticmethod
    def forward(
        ctx: Any, x: Tensor, rows: int, dilation: int, *weights: Tensor
    ) -> tuple[Tensor, Tensor]:
        first, first_bias, second, second_bias, shortcut, shortcut_bias = (
            weight.to(x.dtype) for weight in weights
        )
        ctx.rows, ctx.shift = rows, rows * dilation
        middle = _convolve(x, first, first_bias, ctx.shift).relu_()
        last = _convolve(middle, second, second_bias, ctx.shift).relu_()
        out = _convolve(x, shortcut, shortcut_bias, ctx.shift)
        out[:, : last.shape[1]] += last
        out.relu_()
        ctx.save_for_backward(x, middle, last, out, first, second, shortcut)
        moments = len(x) // rows
        return out, _column_sums(x.view(moments, -1)).view(rows, -1) / moments

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        x, middle, last, out, first, second, shortcut = ctx.saved_tensors
        d_out = _through_relu(grads[0], out)
        d_last = torch.ops.aten.threshold_backward(d_out[:, : last.shape[1]], last, 0)
        d_middle = _add_input_gradient(torch.zeros_like(middle), d_last, second, ctx.shift)
        d_middle = _through_relu(d_middle, middle)
        d_x = None
        if ctx.needs_input_grad[0]:
            moments = len(x) // ctx.rows
            d_x = _repeated((grads[1].view(-1) / moments).to(x.dtype), moments).view_as(x)
            _add_input_gradient(d_x, d_middle, first, ctx.shift)
            _add_input_gradient(d_x, d_out, shortcut, ctx.shift)
        return (
            d_x,
            None,
            None,
            *_weight_gradients(x, d_middle, len(first), ctx.shift),
            *_weight_gradients(middle, d_last, len(second), ctx.shift),
            *_weight_gradients(x, d_out, 1, ctx.shift),
        )


class _WeightedSum(torch.autograd.Function):
    """Sums interleaved states over time, with weights by row and time."""

    @staticmethod
    def forward(ctx: Any, states: Tensor, weights: Tensor) -> Tensor:
        rows, moments = weights.shape
        weights = weights.to(states.dtype)
        ctx.save_for_backward(states, weights)
        pairs = (weights @ states.view(moments, -1)).view(rows, rows, -1)
        return pairs.diagonal().T.float()

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, Tensor]:
        states, weights = ctx.saved_tensors
        spread = torch.block_diag(*grads[0].to(states.dtype))
        d_weights = states.view(weights.shape[1], -1) @ spread.T
        return (weights.T @ spread).view_as(states), d_weights.T.float()


def _lags(taps: int, shift: int, length: int) -> list[tuple[int, int]]:
    """Each tap that looks into the past, and by how many matrix rows."""
    return [(tap, min((taps - 1 - tap) * shift, length)) for tap in range(taps - 1)]


def _convolve(x: Tensor, kernel: Tensor, bias: Tensor, shift: int) -> Tensor:
    y = _repeated(bias, len(x)).addmm_(x, kernel[-1])
    for tap, lag in _lags(len(kernel), shift, len(x)):
        y[lag:].addmm_(x[:-lag], kernel[tap])
    return y


def _add_input_gradient(d_x: Tensor, d_y: Tensor, kernel: Tensor, shift: int) -> Tensor:
    kernel = kernel.transpose(1, 2).contiguous()
    d_x.addmm_(d_y, kernel[-1])
    for tap, lag in _lags(len(kernel), shift, len(d_y)):
        d_x[:-lag].addmm_(d_y[lag:], kernel[tap])
    return d_x


def _weight_gradients(x: Tensor, d_y: Tensor, taps: int, shift: int) -> tuple[Tensor, Tensor]:
    past = [x[:-lag].T @ d_y[lag:] for _, lag in _lags(taps, shift, len(x))]
    return torch.stack([*past, x.T @ d_y]).float(), _column_sums(d_y)


def _repeated(row: Tensor, count: int) -> Tensor:
    """torch broadcasts element by element, so this is several times faster in 8-byte words."""
    return row.view(torch.int64).repeat(count, 1).view(row.dtype)


def _column_sums(matrix: Tensor) -> Tensor:
    return matrix.sum(dim=0).float()


def _through_relu(d_y: Tensor, y: Tensor) -> Tensor:
    """Overwrites `d_y`. Every gradient that gets here was made for this one use."""
    return torch.ops.aten.threshold_backward.grad_input(d_y, y, 0, grad_input=d_y)
