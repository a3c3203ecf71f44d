"""The algorithms, one subpackage per stage. Nothing here imports ROS."""
