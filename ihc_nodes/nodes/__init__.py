"""The rclpy nodes, and how records become their messages."""
