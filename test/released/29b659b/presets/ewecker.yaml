# Ewecker et al.'s provident vehicle detection. The times are 5 and 3 frames at 18 a second.
# The extractor's values are from `ihc eval bdd100k --experiment ewecker`.
blob_detector:
  {extractor: ewecker, descriptor: ewecker, sensitivity: 0.05, window_px: 7, min_deviation: 0.006, gap_px: 1}
classifier: {model: ewecker}
plausibility: {method: alpha_beta, confirm_s: 0.277, hold_s: 0.167}
distance: {method: ground, smoothing: alpha_beta}
beam_planner: {mode: matrix}
