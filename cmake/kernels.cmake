# The module srwo_ros._kernels. Without ROS, setup.py builds it with the same options.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development NumPy)
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS srwo_ros/core/*.py srwo_ros/inputs/*.py srwo_ros/wire/*.py)
set(generator "${CMAKE_CURRENT_SOURCE_DIR}/cmake/kernels.py")
add_custom_command(OUTPUT _kernels.c
  COMMAND Python3::Interpreter -B "${generator}" "${CMAKE_CURRENT_BINARY_DIR}/_kernels.c"
  DEPENDS "${generator}" cmake/arrays.pxi ${kernel_sources}
)
Python3_add_library(_kernels MODULE _kernels.c)
# colcon sets no build type, and so would not optimise. Fused multiplication would round differently by processor.
target_compile_options(_kernels PRIVATE -O3 -ffp-contract=off -DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION)
target_link_libraries(_kernels PRIVATE Python3::NumPy)
set_target_properties(_kernels PROPERTIES SUFFIX ".${Python3_SOABI}.so")
install(TARGETS _kernels LIBRARY DESTINATION "${PYTHON_INSTALL_DIR}/srwo_ros")
