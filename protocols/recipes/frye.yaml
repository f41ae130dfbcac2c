# Lines marked "Our choice" are not in the paper.
format: 1
source: Frye et al. (2011), with the SWLDA settings of BCI2000's P300Classifier.
channels: [Fz, Cz, Pz, Oz, P3, P4, PO7, PO8]
band: 0.5 Hz to 30 Hz        # the paper's amplifier filter
epoch: 0 ms to 800 ms
rate: 20 Hz                  # a moving average
decoder: {kind: swlda, features: 60}   # a feature enters below p = 0.10, and leaves above 0.15
pause: 3.5 s
extras: [rates, error distance]
peaks:
  channels: [Cz, Pz, PO7, PO8]
  positive: 125 ms to 350 ms
  negative: 300 ms to 600 ms
  tested: target
