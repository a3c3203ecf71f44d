# Acunzo et al.'s context-adaptive detection. The paper gives no night detector, so that is ours.
camera: {context: clusters}
blob_detector: {daylight_model: acunzo_daylight, low_light_model: acunzo_low_light}
