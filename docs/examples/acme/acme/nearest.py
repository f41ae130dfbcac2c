"""A decoder that asks which class mean an epoch is nearer to."""

from flashbook.analysis.decoders import FlashDecoder


class NearestMean(FlashDecoder):
    description = "their distance from each class's mean"
    saved_arrays = ("target_", "other_", "variance_")

    def _fit(self, epochs, is_target):
        self.target_, self.other_ = epochs[is_target].mean(axis=0), epochs[~is_target].mean(axis=0)
        self.variance_ = epochs.var(axis=0)

    def _score(self, epochs):
        return (((epochs - self.other_) ** 2 - (epochs - self.target_) ** 2) / self.variance_ / 2).sum(axis=(1, 2))
