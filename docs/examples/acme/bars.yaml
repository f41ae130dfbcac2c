# bars.yaml
format: 1
title: Slow and fast bars
seed: 1
task:
  list: [{kind: slow, rate: 1 Hz}, {kind: fast, rate: 2 Hz}]
  repeats: 15
  screens:
    - {event: "{kind}", grating: {cycles: 4, flicker: "{rate}"}, size: 4 deg, for: 1 s}
    - {for: 500 ms}
simulation:
  waves: [{event: fast, channels: [Oz], window: 100 ms to 400 ms, size: 30 uV}]
analysis:
  spread: {channel: Oz}
  primary: {measure: EEG spread, contrast: [fast, slow]}
