# colcon runs this file directly, and pip runs it through setup.py.
cmake_minimum_required(VERSION 3.16)
project(srwo_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

# Services use this from Iron on.
find_package(service_msgs QUIET)
include(cmake/wheel_includes.cmake)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Calibration.msg
  msg/Encounter.msg
  msg/Measurement.msg
  msg/Sighting.msg
  msg/SourceWeight.msg
  msg/SourceWeights.msg
  msg/SpatialEncounter.msg
  msg/StateEstimate.msg
  msg/ValueCalibration.msg
  srv/ManageSource.srv
  srv/SetState.srv
  DEPENDENCIES builtin_interfaces std_msgs
)

# The generated code differs by distribution, and is known to allow this with some only.
if(SRWO_UNITY)
  include(cmake/unity.cmake)
endif()
include(cmake/kernels.cmake)

# The generated messages own the Python package of this name, so our code is installed into it.
foreach(room cli config core diagnosis export frames inputs logs messages nodes outputs replay report sim tables verdict watch whatif wire)
  # A checkout may hold the extension modules of an editable install.
  install(DIRECTORY srwo_ros/${room} DESTINATION "${PYTHON_INSTALL_DIR}/srwo_ros"
    PATTERN "__pycache__" EXCLUDE
    PATTERN "*.so" EXCLUDE
  )
endforeach()
install(DIRECTORY config launch DESTINATION share/srwo_ros PATTERN "__pycache__" EXCLUDE)
install(PROGRAMS scripts/observer scripts/source DESTINATION lib/srwo_ros)
configure_file(scripts/srwo.in srwo @ONLY)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/srwo" DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1200 WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
