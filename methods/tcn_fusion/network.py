"""TCN-Seq2vec, hierarchical fusion and the classifier (sections 3.3.3 and 3.4)."""

from collections.abc import Sequence
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn.utils.parametrizations import weight_norm

KERNEL = 3
CHANNELS = (32, 64, 128)
DILATIONS = (1, 2, 4)
SHARED_CHANNELS = 64
ATTENTION_UNITS = 32
HIDDEN_UNITS = 128
SPATIAL_DROPOUT = 0.5
ATTENTION_DROPOUT = 0.2


class Block(nn.Module):
    """Two causal, dilated, weight-normalised convolutions and a 1x1 shortcut."""

    def __init__(self, inputs: int, channels: int, dilation: int) -> None:
        super().__init__()
        self.channels, self.dilation = channels, dilation
        self.first = weight_norm(nn.Conv1d(inputs, channels, KERNEL, dilation=dilation))
        self.second = weight_norm(nn.Conv1d(channels, channels, KERNEL, dilation=dilation))
        self.shortcut = nn.Conv1d(inputs, channels, 1)

    def forward(self, x: Tensor, masks: Tensor | None) -> Tensor:
        y = x
        for index, convolution in enumerate((self.first, self.second)):
            y = convolution(nn.functional.pad(y, ((KERNEL - 1) * self.dilation, 0))).relu()
            if masks is not None:
                y = y * masks[:, index, :, None].to(y.dtype)
        return (self.shortcut(x) + y).relu()


class Seq2Vec(nn.Module):
    """Three blocks, a fourth that reduces the channels, and attention over time.

    `sharing` consecutive rows of a batch drop the same channels.
    """

    def __init__(self, sharing: int = 1) -> None:
        super().__init__()
        self.sharing = sharing
        shapes = zip((1, *CHANNELS), (*CHANNELS, SHARED_CHANNELS), (*DILATIONS, 1), strict=True)
        self.layers = nn.ModuleList(Block(*shape) for shape in shapes)
        self.attention_hidden = nn.Linear(SHARED_CHANNELS, ATTENTION_UNITS)
        self.attention_score = nn.Linear(ATTENTION_UNITS, 1, bias=False)

    @property
    def blocks(self) -> Sequence[Block]:
        """The four blocks, in order."""
        return cast(list[Block], list(self.layers))

    def forward(self, ecg: Tensor) -> list[Tensor]:
        """The mean over time of each of the three blocks, then the attention's vector."""
        x, vectors = ecg[:, None], []
        for block in self.blocks:
            masks = None
            if self.training:
                masks = self.draw_masks(block, ecg).repeat_interleave(self.sharing, 0)[: len(ecg)]
            x = block(x, masks)
            vectors.append(x.mean(dim=2))
        scores = self.attention_score(self.attention_hidden(x.transpose(1, 2)).tanh())
        vectors[-1] = (x * self.attend(scores[..., 0])[:, None]).sum(dim=2)
        return vectors

    def draw_masks(self, block: Block, ecg: Tensor) -> Tensor:
        """Spatial dropout's factors, by group of rows, convolution and channel."""
        groups = -(-len(ecg) // self.sharing)
        return nn.functional.dropout(ecg.new_ones(groups, 2, block.channels), SPATIAL_DROPOUT)

    def attend(self, scores: Tensor) -> Tensor:
        """The weight of each moment from its score, both by row and time."""
        return nn.functional.dropout(scores.softmax(dim=1), ATTENTION_DROPOUT, self.training)


class FusionNetwork(nn.Module):
    """Classifies rows that hold `handcrafted` features and then, if there is an encoder, the ECG.

    Without `fusion`, the attention's vector is the only deep feature.
    """

    def __init__(
        self, handcrafted: int, encoder: Seq2Vec | None, fusion: bool, dropout: float
    ) -> None:
        super().__init__()
        self.handcrafted, self.encoder = handcrafted, encoder
        # On a pooled vector, the paper's 1x1 convolution is a linear layer.
        self.projections = nn.ModuleList(
            nn.Linear(channels, SHARED_CHANNELS) for channels in CHANNELS if encoder and fusion
        )
        deep = SHARED_CHANNELS * (len(self.projections) + 1) if encoder else 0
        self.classifier = nn.Sequential(
            nn.Linear(handcrafted + deep, HIDDEN_UNITS),
            nn.ReLU(),
            nn.Dropout(dropout),
            nn.Linear(HIDDEN_UNITS, 2),
        )

    def forward(self, rows: Tensor) -> Tensor:
        features = [rows[:, : self.handcrafted]]
        if self.encoder:
            *pooled, attended = self.encoder(rows[:, self.handcrafted :])
            features += [
                layer(pooled[scale]).relu() for scale, layer in enumerate(self.projections)
            ]
            features.append(attended)
        return self.classifier(torch.cat(features, dim=1))
