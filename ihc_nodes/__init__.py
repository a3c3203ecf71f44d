"""One thin rclpy node per stage. The topics and parameters are public; these modules are not."""
