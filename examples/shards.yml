# The made-up shards of the example, as tools/shardrepo reads them: the shard.yml of each release.
name: wavelet
version: 0.3.0
---
name: wavelet
version: 0.3.2
---
name: wavelet
version: 1.0.0
---
name: tuner
version: 1.1.0
dependencies:
  wavelet:
    git: ../../shards/wavelet
    version: ~> 0.3.0
