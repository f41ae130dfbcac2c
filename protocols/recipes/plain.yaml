# The textbook pipeline, as a yardstick: 16 bins, shrinkage LDA, no rejection, and wide windows for peaks.
format: 1
band: 0.5 Hz to 20 Hz
epoch: 0 ms to 800 ms
rate: 20 Hz
decoder: shrinkage lda
peaks: {positive: 200 ms to 600 ms, negative: 200 ms to 600 ms}
