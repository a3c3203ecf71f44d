"""Planning, starting and stopping a graph, with `ros2 launch` or without it."""
