description: Every source sends a wild reading now and then.
observer: ../observers/tracker.yaml
groups:
  all: {count: 12, fault: spikes, size: 100}
