# docker build -f deploy/Dockerfile -t ihc .
# docker run --network host --ipc host ihc ros2 launch ihc car.launch.py topic:=/camera/image_raw
FROM ros:jazzy-ros-base

COPY . /ws/src/ihc
WORKDIR /ws
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-pip python3-dev \
    && rosdep update \
    && rosdep install --from-paths src --ignore-src -y \
    && rm -rf /var/lib/apt/lists/*
RUN pip install --no-cache-dir --break-system-packages \
    autosar-e2e cantools mcap onnxruntime python-can rosbags zstandard "numpy<2"
RUN . /opt/ros/jazzy/setup.sh && colcon build --packages-select ihc

ENV ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
ENTRYPOINT ["bash", "-c", "source /ws/install/setup.bash && exec \"$@\"", "--"]
CMD ["ros2", "launch", "ihc", "car.launch.py"]
