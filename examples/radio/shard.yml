name: radio
version: 0.1.0

dependencies:
  tuner:
    git: ../../shards/tuner
    version: ~> 1.0
