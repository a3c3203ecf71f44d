# López et al., "Temporal Coherence Analysis for Intelligent Headlight Control".
blob_detector: {extractor: lopez, descriptor: lopez, threshold: 0.7}
classifier: {model: lopez}
plausibility: {method: accumulation, hold_s: 2.0, doubt_s: 0.67}
beam_planner: {mode: cutoff, policy: lopez}
