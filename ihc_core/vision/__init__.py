"""The geometry and the pixel work that the stages share."""
