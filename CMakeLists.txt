cmake_minimum_required(VERSION 3.20)
project(ihc)

option(IHC_MESSAGES_ONLY "Leave the Python packages to pip" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)
ament_export_dependencies(rosidl_default_runtime)

install(DIRECTORY config launch resource DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE)

if(NOT IHC_MESSAGES_ONLY)
  ament_python_install_package(ihc_core)
  ament_python_install_package(ihc_nodes)
  ament_python_install_package(ihc_lab)
  find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
  file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ihc_core/*.c)
  Python3_add_library(_compiled MODULE WITH_SOABI ${kernels})
  target_compile_options(_compiled PRIVATE -O3 -ffp-contract=off)
  install(TARGETS _compiled DESTINATION "${PYTHON_INSTALL_DIR}/ihc_core/vision/kernels")
  # apt's ros2 runs the system's Python, which cannot see a virtual environment. So whatever starts
  # a node names the Python of this build.
  set(made "${CMAKE_CURRENT_BINARY_DIR}/programs")
  file(WRITE "${made}/python" "${Python3_EXECUTABLE}\n")
  install(FILES "${made}/python" DESTINATION share/${PROJECT_NAME})
  foreach(program ihc node)
    configure_file(tools/${program}.in "${made}/${program}" @ONLY)
  endforeach()
  install(PROGRAMS "${made}/ihc" DESTINATION bin)
  install(PROGRAMS "${made}/ihc" DESTINATION lib/${PROJECT_NAME})
  foreach(node camera blob_detector classifier plausibility distance beam_planner headlamp recorder)
    install(PROGRAMS "${made}/node" DESTINATION lib/${PROJECT_NAME} RENAME ${node})
  endforeach()
endif()

ament_package()
