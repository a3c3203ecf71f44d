# Li et al.'s three-level decision framework.
blob_detector: {extractor: li, descriptor: li, threshold: 0.65, core_threshold: 0.7, min_area: 2.0e-6}
classifier: {model: li}
plausibility: {method: follow, hold_s: 2.0}
beam_planner: {mode: switch, policy: li, streetlights: 3}
