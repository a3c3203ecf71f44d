# The default's method, with models that have seen only our own simulator. They are Apache-2.0.
camera: {context_model: open_context}
blob_detector: {daylight_model: "", low_light_model: ""}
classifier: {model: open_lights, glow_model: open_glow}
plausibility: {model: open_evidence}
