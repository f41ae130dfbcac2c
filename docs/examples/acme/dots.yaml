# dots.yaml
format: 1
title: The faintest dot
seed: 1
staircase: {levels: 8, down: 2}
parts: {blocks: 2, trials: 30}
analysis:
  spread: {channel: Oz}
