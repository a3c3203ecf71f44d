"""The simulator as the camera and the car of the live graph."""
