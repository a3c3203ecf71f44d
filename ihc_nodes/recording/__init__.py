"""What a live graph writes to disk and shows to the people in the car."""
