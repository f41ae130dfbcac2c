# yaml-language-server: $schema=protocol.schema.json
#
# Must a P300 speller flash in a random order? Four choices, flashed one at a time,
# at random or clockwise. Lines marked "Our choice" are not in the paper.
format: 1
title: Random versus deterministic order
source: After Fong et al. (2012), on random and deterministic stimulus sequences in a four-choice speller.
seed: 2012

layout:
  shape: cross               # clockwise from the left
  symbols: [左, 上, 右, 下]    # left, up, right, down
  size: 2.0 deg
  radius: 3.6 deg

stimulus:
  kind: flash
  lit: 133 ms                # 8 frames at 60 Hz
  dark: 33 ms                # 2 frames
  colour: "#555555"          # Our choice: the paper says "dimly lit" and "fully lit".
  lit_colour: white

cue:
  kind: prompt
  text: "Please attend to: {target}"
  duration: 2 s

trial:
  preview: 2 s               # all four lit
  wait: 2 s                  # all four dim
  sequences: 12              # 48 flashes
  rest: 3 s

targets:
  order: balanced            # each choice once in every 4 trials

factors:
  order:
    varies: between parts
    balance: latin square    # odd participants start with random, even ones with deterministic
    levels:
      random:
        pattern: {kind: single, order: shuffled, no_repeats: true}
      deterministic:
        pattern: {kind: single, order: fixed}

parts:
  blocks: 4
  trials: 24

breaks:
  every: 12                  # the paper's optional pause
  between_blocks: until key  # Our choice.

instructions:                # Our choice of words.
  start: |
    Before each trial you will be told which character to attend to.
    Count silently how often it lights up.

streams:
  eeg: {type: EEG}

# The paper's band, baseline and window. Our choice: shrinkage LDA on bins of 31 ms, without
# re-referencing or rejection, where the paper has Fisher's LDA on selected samples at 128 Hz.
analysis:
  band: 1 Hz to 40 Hz
  baseline: -333 ms to 333 ms
  epoch: 0 ms to 500 ms
  rate: 32 Hz
  decoder: shrinkage lda
  accuracy_at: [3, 12]       # the two that the paper reports
  peaks:
    channels: [Fz, Cz, Pz, Oz]
    positive: 150 ms to 400 ms   # Our choice: the paper's 150 to 300 ms, widened to hold a later P300.
  contrasts:
    - [random, deterministic]
