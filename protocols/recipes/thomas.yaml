# Lines marked "Our choice" are not in the paper.
format: 1
source: Thomas et al. (2013).
band: 1 Hz to 15 Hz
filter: causal butterworth   # 4th order, as in the paper's online tests
epoch: 0 ms to 600 ms
rate: 64 Hz
downsample: pick
decoder: {kind: xdawn lda, components: 3}
evidence: votes
# Our choice: the text has a lead of 2, and the figures of its Table I come out with 3.
stopping: {rule: lead, lead: 3}
extras: [codeword length]
