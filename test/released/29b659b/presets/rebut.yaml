# Rebut et al., "A Monocular Vision Based Advanced Lighting Automation System for Driving Assistance".
blob_detector: {extractor: rebut, descriptor: rebut, threshold: 0.5}
classifier: {model: rebut, min_confidence: 0.02}
plausibility: {method: kalman, hold_s: 1.0}
distance: {method: rebut, smoothing: kalman}
beam_planner: {mode: cutoff, policy: rebut, cutoff_margin_deg: 0.35}
