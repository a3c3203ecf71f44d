# docker build -f deploy/Dockerfile -t ihc .
# docker run --network host --ipc host --user "$(id -u):$(id -g)" ihc \
#     ros2 launch ihc car.launch.py topic:=/camera/image_raw can:=socketcan:can0 vehicle_can:=socketcan:can1
# Run it as the user of the camera's driver: DDS's shared memory delivers nothing between users.
FROM ros:jazzy-ros-base

COPY . /ws/src/ihc
WORKDIR /ws
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rosdep update \
    && rosdep install --from-paths src --ignore-src -y \
    && rm -rf /var/lib/apt/lists/*
RUN python3 -m venv --system-site-packages /opt/ihc-venv \
    && /opt/ihc-venv/bin/pip install --no-cache-dir -r src/ihc/deploy/requirements.txt
RUN . /opt/ros/jazzy/setup.sh \
    && colcon build --packages-select ihc --cmake-args -DPython3_EXECUTABLE=/opt/ihc-venv/bin/python

# The user has no home in the image.
ENV ROS_HOME=/tmp/ros
STOPSIGNAL SIGINT
ENTRYPOINT ["bash", "-c", "source /ws/install/setup.bash && exec \"$@\"", "--"]
CMD ["ros2", "launch", "ihc", "car.launch.py"]
