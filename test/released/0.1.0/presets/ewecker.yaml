# Ewecker et al.'s provident vehicle detection. The times are 5 and 3 frames at 18 a second.
blob_detector: {extractor: ewecker, descriptor: ewecker}
classifier: {model: ewecker}
plausibility: {method: alpha_beta, confirm_s: 0.277, hold_s: 0.167}
distance: {method: ground, smoothing: alpha_beta}
beam_planner: {mode: matrix}
