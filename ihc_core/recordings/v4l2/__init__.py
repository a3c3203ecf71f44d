"""Cameras through the kernel's Video4Linux interface."""
